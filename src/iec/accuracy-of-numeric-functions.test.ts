import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { loadProgram } from '../../test/support/structured-text.ts'

const evenly = (limit) => fc.integer().map((whole) => (whole / 2 ** 31) * limit)
const spread = (limit) =>
  fc
    .oneof(
      fc.double({ min: -limit, max: limit, noNaN: true }),
      evenly(Math.min(limit, 1e6)),
      evenly(2),
      fc.integer({ min: -20, max: 20 }),
    )
    .map((value) => value + 0)
const anySize = spread(Number.MAX_VALUE)

test.each([
  ['SIN(x)', Math.sin, spread(1e6), 2e-15],
  ['COS(x)', Math.cos, spread(1e6), 2e-15],
  ['TAN(x)', Math.tan, spread(1e6), 2e-15],
  ['ASIN(x)', Math.asin, anySize, 2e-15],
  ['ACOS(x)', Math.acos, anySize, 2e-15],
  ['ATAN(x)', Math.atan, anySize, 2e-15],
  ['ATAN2(x, y)', Math.atan2, anySize, 2e-15],
  ['EXP(x)', Math.exp, spread(900), 2e-15],
  ['LN(x)', Math.log, anySize, 2e-15],
  ['LOG(x)', Math.log10, anySize, 2e-15],
  ['x ** y', Math.pow, anySize, 1e-12],
])('%s agrees with Math', async (call, reference, operands, tolerance) => {
  const program = await loadProgram(`PROGRAM P VAR x, y, z : LREAL; END_VAR z := ${call}; END_PROGRAM`)
  const property = fc.property(operands, operands, (x, y) => {
    const [{ z }, expected] = [program.run({ x, y }), reference(x, y)]
    if (!Number.isFinite(expected)) expect(z).toBe(expected)
    else expect(Math.abs(z - expected)).toBeLessThanOrEqual(Math.abs(expected) * tolerance + 1e-320)
  })
  await fc.assert(property, { seed: 61_131, numRuns: 3000 })
})

test('round results are exact', async () => {
  const program = await loadProgram(`PROGRAM P VAR ten : LREAL := 10; r : ARRAY[1..6] OF LREAL; END_VAR
    r[1] := LOG(ten ** 3); r[2] := ten ** 15; r[3] := ten ** -2; r[4] := EXP(ten - ten); r[5] := LN(ten / 10); r[6] := COS(ten - ten);
  END_PROGRAM`)
  expect(program.run().r).toEqual([3, 1e15, 0.01, 1, 0, 1])
})
