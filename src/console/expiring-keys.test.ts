import { afterEach, expect, test, vi } from 'vitest'
import { Tickets } from './tickets.ts'

afterEach(() => vi.useRealTimers())

test('a key is good for its lifetime and no longer', () => {
  vi.useFakeTimers()
  const tickets = new Tickets<string>(1000, 10)
  const key = tickets.issue('ada')
  vi.advanceTimersByTime(999)
  expect(tickets.find(key)).toBe('ada')
  vi.advanceTimersByTime(1)
  expect(tickets.find(key)).toBeUndefined()
})

test('past the capacity the oldest key ends', () => {
  const tickets = new Tickets<number>(60_000, 2)
  const keys = [1, 2, 3].map((value) => tickets.issue(value))
  expect(keys.map((key) => tickets.find(key))).toEqual([undefined, 2, 3])
})
