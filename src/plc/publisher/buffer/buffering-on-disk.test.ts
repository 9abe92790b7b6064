import { existsSync, readdirSync, readFileSync, renameSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as fc from 'fast-check'
import { expect, onTestFinished, test, vi } from 'vitest'
import { temporaryFolder } from '../../../../test/support/command-line.ts'
import type { Change, Entry } from '../entry.ts'
import { Outbox } from './outbox.ts'

const entryAt = (time: number, value: Change['value'] = time): Entry => ({
  time,
  values: [{ name: 'A.B', type: 'int32', value, grade: 'good' }],
  alarms: [],
})

function newBuffer(maxBytes: number) {
  const buffer = {
    folder: join(temporaryFolder(), 'buffer'),
    dropped: 0,
    files: () => (existsSync(buffer.folder) ? readdirSync(buffer.folder).map((name) => join(buffer.folder, name)) : []),
    open() {
      const outbox = new Outbox(buffer.folder, (count) => (buffer.dropped += count))
      outbox.limitTo(maxBytes)
      return outbox
    },
    fill(count: number) {
      const outbox = buffer.open()
      for (let time = 0; time < count; time++) outbox.push(entryAt(time))
      outbox.store()
      return outbox
    },
  }
  return buffer
}

function drain(outbox: Outbox) {
  const entries: Entry[] = []
  for (let next; (next = outbox.take()); outbox.confirm(1)) entries.push(next.entry)
  return entries
}

test('every change is confirmed in order or counted as dropped, within the size, whatever befalls the connection', async () => {
  const step = fc.constantFrom('push', 'push', 'push', 'take', 'take', 'confirm', 'rewind', 'store', 'store')
  await fc.assert(
    fc.property(fc.constantFrom(0, 150, 400, 3000), fc.array(step, { size: 'medium' }), (maxBytes, steps) => {
      const buffer = newBuffer(maxBytes)
      const [outbox, taken, confirmed] = [buffer.open(), [], []]
      let pushed = 0
      const actions = {
        push: () => outbox.push(entryAt(pushed++)),
        take: () => taken.push(...[outbox.take()].filter(Boolean).map(({ entry }) => entry.time)),
        confirm: () => confirmed.push(...taken.splice(0, outbox.confirm(1))),
        rewind() {
          taken.length = 0
          outbox.rewind()
        },
        store: () => outbox.store(),
      }
      for (const each of [...steps, 'rewind']) {
        actions[each]()
        expect(buffer.files().reduce((sum, file) => sum + statSync(file).size, 0)).toBeLessThanOrEqual(maxBytes)
      }
      confirmed.push(...drain(outbox).map(({ time }) => time))
      expect(confirmed).toEqual([...new Set(confirmed)].sort((a, b) => a - b))
      expect(confirmed.length + buffer.dropped).toBe(pushed)
      expect(existsSync(buffer.folder)).toBe(false)
    }),
    { seed: 1, numRuns: 30 },
  )
})

test('it writes only what the broker has not confirmed within 2 s', () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const buffer = newBuffer(10_000)
  const outbox = buffer.open()
  for (const waitMs of [1900, 1900, 2100]) {
    outbox.push(entryAt(0))
    outbox.take()
    vi.advanceTimersByTime(waitMs)
    outbox.storeOverdue()
    expect(existsSync(buffer.folder)).toBe(waitMs > 2000)
    outbox.confirm(1)
  }
  expect(existsSync(buffer.folder)).toBe(false)
})

test('values come back exactly after a kill', () => {
  const buffer = newBuffer(10_000)
  const values: Change[] = [
    { name: 'A.Big', type: 'int64[]', value: [-(2n ** 63n), 5n], grade: 'stale', sourceTime: 7, isRegraded: true },
    { name: 'A.Odd', type: 'float32[]', value: [NaN, -Infinity, Math.fround(0.1)], grade: 'good', isRegraded: false },
    { name: 'A.Text', type: 'string', value: 'NaN', grade: 'good', isRegraded: false },
  ]
  const killed = buffer.open()
  killed.push({ time: 1, values, alarms: [] })
  killed.store()
  expect(drain(buffer.open())).toEqual([{ time: 1, values, alarms: [] }])
})

test('damage costs only the records that it touches, and they are counted', () => {
  const buffer = newBuffer(5000)
  buffer.fill(30).close()
  const [flipped, cut, emptied] = buffer.files()
  const bytes = readFileSync(flipped)
  writeFileSync(flipped, bytes.fill(0xff, 8, 12))
  truncateSync(cut, statSync(cut).size - 1)
  const inEmptied = Number(/-(\d+)\.v1$/.exec(emptied)[1])
  truncateSync(emptied)

  const times = drain(buffer.open()).map(({ time }) => time)
  expect(buffer.dropped).toBe(2 + inEmptied)
  expect([times.length, times[0], times.at(-1)]).toEqual([30 - buffer.dropped, 1, 29])
  expect(buffer.files()).toEqual([])
})

test('a buffer of a later release is refused and left alone', () => {
  const buffer = newBuffer(100_000)
  buffer.fill(1).close()
  renameSync(buffer.files()[0], buffer.files()[0].replace('.v1', '.v2'))
  expect(() => buffer.open()).toThrow(/has format version 2, and this release reads up to 1/)
  expect(buffer.files()).toHaveLength(1)
})

test('without a disk that it can write, it holds a bounded amount in memory', () => {
  const buffer = newBuffer(10 ** 9)
  writeFileSync(buffer.folder, '')
  const outbox = buffer.open()
  for (let time = 0; time < 40; time++) outbox.push(entryAt(time, 'x'.repeat(1_000_000)))
  expect(outbox.diskFailure).toBeDefined()
  expect(buffer.dropped).toBe(24)
  expect(drain(outbox).at(0).time).toBe(24)
})
