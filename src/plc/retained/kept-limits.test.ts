import { expect, test } from 'vitest'
import { withinLimits, withoutExpired } from './ledger.ts'

const now = Date.UTC(2030, 0)
const kept = (name, bytes, since): any => ({ name, bytes: new Uint8Array(bytes), since })
const namesOf = (values) => values.map(({ name }) => name)

test('the oldest kept values make room beyond 16 MiB or 100,000 values, but none of the latest change', () => {
  const large = (...times) => times.map((since, index) => kept(index, 8 * 2 ** 20, since))
  expect(namesOf(withinLimits(large(1, 1, 2)).dropped)).toEqual([0])
  expect(withinLimits(large(2, 2, 2)).dropped).toEqual([])
  const many = Array.from({ length: 100_002 }, (_none, index) => kept(index, 1, index))
  expect(namesOf(withinLimits(many).dropped)).toEqual([0, 1])
})

test('a value that was kept before the clock was set does not expire when it is', () => {
  expect(withoutExpired([kept('a', 1, 5000)], now)).toMatchObject([{ name: 'a', since: now }])
})
