import { expect, test } from 'vitest'
import { callerWith } from '../../protocol/access/caller.ts'
import { LoginQueue, maxWaitingPerAddress } from './login-queue.ts'
import { freeFailures, LoginThrottle } from './login-throttle.ts'
import { maxTokensPerUser, TokenTable } from './token-table.ts'

const times = (count: number, act: (index: number) => void) =>
  Array.from({ length: count }, (_none, index) => act(index))

test('the wait doubles up to five minutes, and is forgotten after fifteen', () => {
  let now = 0
  const throttle = new LoginThrottle(() => now)
  const attempt = { name: 'panel', address: '192.0.2.1' }
  const waits = times(14, () => (throttle.failed(attempt), throttle.waitMs(attempt) / 1000))
  expect(waits).toEqual([0, 0, 0, 0, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300])
  expect(throttle.waitMs({ ...attempt, name: ' PANEL' })).toBe(300_000)
  now += 15 * 60_000
  throttle.failed(attempt)
  expect(throttle.waitMs(attempt)).toBe(0)
})

test('many names from one address, and one name from many, are slowed; a proven address is not', () => {
  const throttle = new LoginThrottle(() => 0)
  const usual = { name: 'panel', address: '192.0.2.1' }
  throttle.succeeded(usual)
  times(freeFailures.address, (index) => throttle.failed({ ...usual, name: `user${index}` }))
  times(freeFailures.name, (index) => throttle.failed({ ...usual, address: `198.51.100.${index}` }))
  expect(throttle.waitMs({ ...usual, name: 'other' })).toBe(2000)
  expect(throttle.waitMs({ ...usual, address: '192.0.2.2' })).toBe(2000)
  expect(throttle.waitMs(usual)).toBe(0)
})

test("a user's 1,001st token ends only that user's oldest", () => {
  const table = new TokenTable(() => undefined)
  const issue = (name: string) => table.issue({ caller: callerWith(name, []), expiresAt: Infinity }).token
  const tokens = [issue('other'), issue('busy'), issue('busy')]
  times(maxTokensPerUser - 1, () => issue('busy'))
  expect(tokens.map((token) => table.find(token)?.caller.name)).toEqual(['other', undefined, 'busy'])
})

test('at most 32 logins of one address wait, and 512 in all', () => {
  const queue = new LoginQueue()
  const waits = (address: number) => queue.run(`192.0.2.${address}`, () => new Promise(() => undefined)) !== undefined
  expect(times(40, () => waits(0)).filter(Boolean)).toHaveLength(maxWaitingPerAddress)
  expect(times(600, (index) => waits(1 + (index % 200))).filter(Boolean)).toHaveLength(512 - maxWaitingPerAddress)
})
