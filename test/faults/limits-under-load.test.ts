import { once } from 'node:events'
import { request } from 'node:http'
import { gzipSync } from 'node:zlib'
import { pack } from 'tar-stream'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { archiveOf, errorsIn } from '../support/bundle-errors.ts'
import { fillComponent } from '../support/component-records.ts'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { descendantsOf, megabytesOf } from '../support/processes.ts'
import { callRest, refusal } from '../support/rest-data.ts'
import { lasting, sessionIds, stationsOf } from '../support/rest-stations.ts'
import { answerOf, callComponent } from '../support/workloads.ts'

let plant: Plant
const stations = stationsOf(9)
const aggregate = (pipeline, component = 'orders') => callComponent(plant, `${component}/aggregate`, pipeline)
const open = (body: string, from: object) => callRest(plant, 'POST v1.2/sessions/', body, from)

beforeAll(async () => {
  plant = await startPlant({
    manifests: manifests(
      resource('Component', 'orders', {}),
      resource('Component', 'events', {}),
      program(
        'guard',
        { Many: 'in DINT' },
        execute("for (let index = 0; index < io.Many; index++) cycle.alarm('Many' + index, false)"),
      ),
      task('main', { G: 'guard' }, { cycleTime: '20ms' }),
    ),
  })
  fillComponent(plant, 'orders', 3)
  fillComponent(plant, 'events', 30_000)
  // The first query starts a process, which is not what stalled readers cost.
  await aggregate([{ $count: 'n' }])
})
afterAll(() => Promise.all([plant?.stop(), ...stations.map(({ dispatcher }) => dispatcher.destroy())]))

test("readers that stall hold up neither memory nor another Component's queries", async () => {
  const pid = await plant.pid('sandbox')
  const used = () => [pid, ...descendantsOf(pid)].reduce((sum, each) => sum + (megabytesOf(each) || 0), 0)
  const before = used()
  const headers = { authorization: `Bearer ${plant.endpoints.adminToken}`, accept: 'application/x-ndjson' }
  // Each asks for 2.5 GB.
  const pipeline = JSON.stringify([{ $set: { padding: 'x'.repeat(100_000) } }])
  const readers = Array.from({ length: 4 }, () =>
    request(`${plant.endpoints.http}/v4/system/component/events/aggregate`, { method: 'POST', headers })
      .on('error', () => undefined)
      .on('response', () => undefined)
      .end(pipeline),
  )
  await Promise.any(readers.map((reader) => once(reader, 'response')))
  for (let round = 0; round < 50; round++) expect((await aggregate([{ $count: 'n' }])).body).toEqual([{ n: 3 }])
  expect(used() - before).toBeLessThan(300)
  const waiting = Array.from({ length: 257 }, () => aggregate([{ $match: { uuid: '1' } }], 'events'))
  expect(await Promise.race(waiting)).toEqual({ status: 429, body: { error: '256 queries are waiting; try again' } })
  for (const reader of readers) reader.destroy()
  await Promise.all(waiting)
  expect((await aggregate([{ $count: 'n' }], 'events')).body).toEqual([{ n: 30_000 }])
})

test('sessions are listed in pages, and limited for one address and in all', async () => {
  async function fill(from: object) {
    const ids = []
    for (let count = 0; count < 250; count++) ids.push((await open(lasting, from)).sessionID)
    return ids
  }
  const [first, last, ...others] = stations
  const ids = await fill(first)
  expect(refusal(await open(lasting, first))).toBe('503 sessions serviceUnavailable')
  expect(await sessionIds(plant)).toEqual(ids)

  await Promise.all(others.map(fill))
  expect(await sessionIds(plant)).toHaveLength(2000)
  expect(refusal(await open(lasting, last))).toBe('503 sessions serviceUnavailable')
  await callRest(plant, `DELETE api/sessions/${ids[0]}`)
  expect((await open(lasting, last)).status).toBe(201)
})

test('over 512 MB is refused from the header, and so are over 50,000 files', async () => {
  const large = pack()
  large
    .entry({ name: 'large', size: 2 ** 29 + 1 })
    .on('error', () => undefined)
    .write('x')
  const [header] = await Array.fromAsync(
    (async function* () {
      for await (const chunk of large) return yield chunk
    })(),
  )
  expect(await errorsIn(gzipSync(header))).toMatch(/more than 512 Mi?B or 50000 files/)
  const many = Array.from({ length: 50_000 }, (_none, index) => ({ name: `f${index}` }))
  expect(await errorsIn(gzipSync(await archiveOf(...many)))).toContain('50000 files')
})

test('more alarms than one cycle can post are registered over the next ones, up to 10,000', async () => {
  await plcOf(plant).write({ 'G.Many': 10_001 })
  await expect
    .poll(async () => (await plant.fetch('/v1/notifications?prefix=Arp.Plc.Esm')).text(), {
      timeout: 60_000,
      interval: 500,
    })
    .toContain('at most 10000 alarms')
  expect((await answerOf(plant.fetch('/v1/alarms'))).body.alarms).toHaveLength(10_000)
})
