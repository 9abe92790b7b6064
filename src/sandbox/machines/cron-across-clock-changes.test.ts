import { afterEach, expect, test, vi } from 'vitest'
import { runOnSchedule } from './cron-schedule.ts'

const hour = 3_600_000
afterEach(() => vi.useRealTimers())

function schedule(start, expression, options = {}, job = async () => undefined) {
  vi.useFakeTimers({ now: new Date(start) })
  const [runs, missed] = [[], []]
  const hooks = {
    job: () => (runs.push(new Date().toISOString().slice(5, 16)), job()),
    onMissed: (cause) => missed.push(cause),
  }
  runOnSchedule(expression, { timezone: 'Europe/Berlin', ...options }, hooks, new AbortController().signal)
  return { runs, missed }
}

test.each([
  ['2025-03-29T00:00Z', ['03-29T01:30', '03-30T01:00', '03-31T00:30']],
  ['2025-10-25T00:00Z', ['10-25T00:30', '10-26T00:30', '10-27T01:30']],
])('from %s a job at 02:30 runs once a day', async (start, expected) => {
  const { runs } = schedule(start, '30 2 * * *')
  await vi.advanceTimersByTimeAsync(70 * hour)
  expect(runs).toEqual(expected)
})

test.each(['2025-03-29T23:00Z', '2025-10-25T23:00Z'])('from %s a minutely job never pauses', async (start) => {
  const { runs, missed } = schedule(start, '* * * * *')
  await vi.advanceTimersByTimeAsync(4 * hour)
  expect([new Set(runs).size, runs.length, missed]).toEqual([240, 240, []])
})

test.each([
  [{}, 1, 0],
  [{ missed: 'skip' }, 0, 1],
])('with %j, a weekly run that falls due while the process is blocked', async (options, late, skipped) => {
  const { runs, missed } = schedule('2025-06-01T00:58Z', '0 3 * * 0', options)
  vi.setSystemTime(new Date('2025-06-01T01:10Z'))
  await vi.advanceTimersByTimeAsync(hour)
  expect([runs.length, missed.length]).toEqual([late, skipped])
})

test('a job never runs twice at once', async () => {
  const { runs, missed } = schedule('2025-06-01T00:00Z', '* * * * *', {}, () => new Promise(() => undefined))
  await vi.advanceTimersByTimeAsync(180_000)
  expect([runs.length, missed]).toEqual([1, ['its last run has not ended', 'its last run has not ended']])
})
