import { onTestFinished } from 'vitest'
import openLink from '../../src/field/drivers/s7/link.ts'
import { locate } from '../../src/field/drivers/s7/location.ts'
import { parseType } from '../../src/ports/type-syntax.ts'
import { ScriptedCpu } from './scripted-s7-cpu.ts'

/** A terminal from a text such as `DB1.DBW4 INT`, which is also its key. */
export function terminal(key: string): any {
  const [location, ...type] = key.split(' ')
  const channel: any = { key, location, raw: parseType(type.join(' ')) }
  const place = locate(channel)
  if (typeof place === 'string') throw new Error(place)
  return { ...channel, ...place }
}

export async function startCpu(settings: Partial<ScriptedCpu> = {}) {
  const cpu = Object.assign(await ScriptedCpu.start(), settings)
  onTestFinished(() => cpu.stop())
  return cpu
}

/** The driver's link without the node around it, for tests that decide on every frame. */
export async function linkTo({ port }: { port: number }, s7: object = {}, signal = new AbortController().signal) {
  const seen = { rewrites: 0, frames: [] as string[] }
  const settings: any = { s7: { host: '127.0.0.1', port, ...s7 }, timeoutMs: 60_000 }
  const link = await openLink({
    settings: () => settings,
    listenAddress: '127.0.0.1',
    signal,
    rewriteOutputs: () => seen.rewrites++,
    trace: (direction, frame) => void seen.frames.push(`${direction} ${Buffer.from(frame).toString('hex')}`),
  })
  onTestFinished(() => link.close())

  /** Answers the value of each input, and `{ cause }` for each channel that failed. */
  async function exchange(writes: any[], reads: any[]) {
    const results: Record<string, any> = {}
    for (const request of link.requestsFor(writes, reads)) {
      const { values, unread = [], unwritten = [] } = await link.perform(request)
      for (const [key, value] of values) results[key] = value
      for (const [key, cause] of [...unread, ...unwritten]) results[key] = { cause }
    }
    return results
  }

  return {
    link,
    seen,
    settings,
    read: async (...keys: string[]) => {
      const results = await exchange([], keys.map(terminal))
      return keys.map((key) => results[key])
    },
    write: (values: Record<string, any>) => {
      const outputs = Object.keys(values).map(terminal)
      link.declare(outputs, [])
      link.setOutputs(outputs.map((output) => [output, values[output.key]]))
      return exchange(outputs, [])
    },
  }
}
