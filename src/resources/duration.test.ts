import * as fc from 'fast-check'
import { expect, it } from 'vitest'
import { formatDuration, milliseconds } from './duration.ts'

it('reads every unit', () => {
  expect(['500us', '10ms', '1.5s', '2m', '1h', '0.007s'].map(milliseconds)).toEqual([
    0.5, 10, 1500, 120_000, 3_600_000, 7,
  ])
})

it.each(['10', '1 s', '-1s', '1d', ''])('refuses "%s" with the forms that are allowed', (text) => {
  expect(() => milliseconds(text)).toThrow('write it like 500us')
})

it('reads back what it writes', async () => {
  const readsBack = fc.property(fc.nat(), (us) => milliseconds(formatDuration(us / 1000)) === us / 1000)
  await fc.assert(readsBack, { seed: 1 })
})
