import { Agent } from 'undici'
import { expect } from 'vitest'
import type { Plant } from './plant.ts'
import { callRest } from './rest-data.ts'

export const lasting = 'timeout=3600000'

/** Clients without a login, each at a loopback address of its own. */
export const stationsOf = (length: number) =>
  Array.from({ length }, (_none, index) => ({
    token: null,
    dispatcher: new Agent({ localAddress: `127.0.0.${index + 2}` }),
  }))

/** The sessions that a client sees, over all pages. */
export async function sessionIds(plant: Plant, from = {}) {
  const ids = []
  for (let next = '/_pxc_api/api/sessions'; next;) {
    const page = await callRest(plant, `GET ${next.split('/_pxc_api/')[1]}`, undefined, from)
    expect(page.sessions.length).toBeLessThanOrEqual(100)
    ids.push(...page.sessions.map(({ id }) => id))
    next = page.next
  }
  return ids
}
