import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { loadProgram, mistakesOf, runOnce } from '../../test/support/structured-text.ts'
import { compileSource } from './compile-source.ts'

const seed = 61_131
const integerTypes = ['SINT', 'INT', 'DINT', 'LINT'].flatMap((name, index) => [
  { name, bits: 8 << index, cut: (value) => BigInt.asIntN(8 << index, value) },
  { name: `U${name}`, bits: 8 << index, cut: (value) => BigInt.asUintN(8 << index, value) },
])
const valuesOf = ({ bits, cut }) =>
  fc
    .oneof(
      fc.bigInt(0n, 2n ** BigInt(bits) - 1n),
      fc.constantFrom(0n, 1n, -1n, 2n ** BigInt(bits - 1), 2n ** BigInt(bits - 1) - 1n),
    )
    .map(cut)

/** Loosest first. */
const operators = {
  OR: [0, (a, b) => a | b],
  XOR: [1, (a, b) => a ^ b],
  AND: [2, (a, b) => a & b],
  '+': [3, (a, b) => a + b],
  '-': [3, (a, b) => a - b],
  '*': [4, (a, b) => a * b],
  '/': [4, (a, b) => a / b],
  MOD: [4, (a, b) => a % b],
} as Record<string, [number, (a, b) => bigint]>

const { tree } = fc.letrec<{ tree: any }>((tie) => ({
  tree: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom('a', 'b', 'c'),
    fc.tuple(fc.constantFrom(...Object.keys(operators)), tie('tree'), tie('tree')),
    fc.tuple(fc.constantFrom(...Object.keys(operators)), tie('tree'), tie('tree')),
  ),
}))

/** With only the brackets that precedence needs. */
function print(node, leaf, gap, least = 0) {
  if (typeof node === 'string') return leaf(node)
  const [level] = operators[node[0]]
  const text = [print(node[1], leaf, gap, level), node[0], print(node[2], leaf, gap, level + 1)].join(gap)
  return level < least ? `(${text})` : text
}

function compute(node, values, cut) {
  if (typeof node === 'string') return values[node]
  return cut(operators[node[0]][1](compute(node[1], values, cut), compute(node[2], values, cut)))
}

test.each(integerTypes)(
  'expressions in $name agree with exact arithmetic, at run time and as constants',
  async (type) => {
    const values = fc.record({ a: valuesOf(type), b: valuesOf(type), c: valuesOf(type) })
    const gaps = fc.constantFrom(' ', ' (* x *) ', ' // y\r\n', '\t{z} ', ' /* (* */ ')
    const property = fc.asyncProperty(tree, values, gaps, async (node, given, gap) => {
      const outcome = (leaf) =>
        runOnce(
          `PROGRAM P VAR a, b, c, x : ${type.name}; END_VAR x := ${print(node, leaf, gap)}; END_PROGRAM`,
          given,
        ).then(
          ({ x }) => BigInt(x),
          (error) => (/by zero/.test(error.message) ? 'zero' : error),
        )
      const expected = await Promise.try(() => compute(node, given, type.cut)).catch(() => 'zero')
      expect(await outcome((name) => name.toUpperCase())).toBe(expected)
      expect(await outcome((name) => `${type.name}#${given[name]}`)).toBe(expected)
    })
    await fc.assert(property, { seed, numRuns: 60 })
  },
)

test.each(integerTypes)('$name compares, converts, rotates and prints exactly', async (type) => {
  const program = await loadProgram(`PROGRAM P
    VAR a, b, Back, Turned : ${type.name}; n : USINT; Less : BOOL; Text : STRING; Real64 : LREAL;
    ${integerTypes.map(({ name }) => `As${name} : ${name};`).join(' ')} END_VAR
    Less := a < b; Text := TO_STRING(a); Back := TO_${type.name}(Text); Real64 := TO_LREAL(a); Turned := ROL(a, n);
    ${integerTypes.map(({ name }) => `As${name} := TO_${name}(a);`).join(' ')}
  END_PROGRAM`)
  const property = fc.property(valuesOf(type), valuesOf(type), fc.nat(255), (a, b, n) => {
    const ports = program.run({ a, b, n })
    const digits = BigInt.asUintN(type.bits, a).toString(2).padStart(type.bits, '0')
    expect(ports).toMatchObject({ Less: a < b, Text: String(a), Real64: Number(a) })
    expect(BigInt(ports.Back)).toBe(a)
    expect(BigInt(ports.Turned)).toBe(
      type.cut(BigInt(`0b${digits.slice(n % type.bits)}${digits.slice(0, n % type.bits)}`)),
    )
    for (const { name, cut } of integerTypes) expect(BigInt(ports[`As${name}`])).toBe(cut(a))
  })
  await fc.assert(property, { seed, numRuns: 200 })
})

test('REAL rounds after every operation, and survives as text and as a literal', async () => {
  const real = fc.float({ noNaN: true, noDefaultInfinity: true }).filter((value) => value !== 0)
  // The conversions to and from text take long to compile, so only the literal is compiled for each value.
  const program = await loadProgram(`PROGRAM P VAR a, b, x, Back : REAL; END_VAR
    x := (a * b + a) / b - a; Back := TO_REAL(TO_STRING(a)); END_PROGRAM`)
  const property = fc.asyncProperty(real, real, async (a, b) => {
    const literal = await runOnce(`PROGRAM P VAR Literal : REAL; END_VAR Literal := ${a.toExponential()}; END_PROGRAM`)
    const ports = { ...program.run({ a, b }), ...literal }
    const round = Math.fround
    expect(ports).toMatchObject({ x: round(round(round(round(a * b) + a) / b) - a), Back: a, Literal: a })
  })
  await fc.assert(property, { seed, numRuns: 100 })
})

test('dates split and join as in the calendar', async () => {
  const program = await loadProgram(`PROGRAM P VAR At, Back : DT; y, mo, d, h, mi, s, Weekday : INT; END_VAR
    SPLIT_DT(At, YEAR => y, MONTH => mo, DAY => d, HOUR => h, MINUTE => mi, SECOND => s);
    Back := CONCAT_DT(y, mo, d, h, mi, s, 0); Weekday := DAY_OF_WEEK(TO_DATE(At)); END_PROGRAM`)
  const property = fc.property(fc.integer({ min: 0, max: 2 ** 32 - 1 }), (At) => {
    const date = new Date(At * 1000)
    const [y, mo, d, h, mi, s] = date.toISOString().split(/\D/).map(Number)
    expect(program.run({ At })).toEqual({ At, Back: At, y, mo, d, h, mi, s, Weekday: date.getUTCDay() })
  })
  await fc.assert(property, { seed, numRuns: 3000 })
})

const sample =
  `TYPE M : ( A , B ) ; S : STRUCT x : INT ( 0 .. 9 ) ; y : ARRAY [ 1 .. 2 ] OF REAL := [ 2 ( 1.5 ) ] ; END_STRUCT END_TYPE
  FUNCTION F : STRING [ 9 ] VAR_INPUT n : LINT ; END_VAR VAR_IN_OUT v : S ; END_VAR F := MID ( TO_STRING ( n ) , v . x , 2 ) ; END_FUNCTION
  PROGRAM P VAR m : M ; s : S ; t : TON ; i : INT ; w : LWORD ; z : STRING ; d : DT ; END_VAR
  t ( IN := w . 3 , PT := T#1s * i , Q => w . 0 ) ; w := SHL ( w , i ) XOR NOT 1 ; d := d + t . ET ;
  FOR i := 1 TO 2 BY 1 DO s . y [ i ] := LIMIT ( 0 , - s . y [ i ] ** 2 , ABS ( i ) ) ; END_FOR ;
  CASE m OF A : z := F ( i , s ) ; B : z := MUX ( i , z , 'x' ) ; ELSE RETURN ; END_CASE ; END_PROGRAM`.split(/\s+/)

test('a damaged source gives a valid module or a mistake with its place, and never a crash', async () => {
  expect(mistakesOf(sample.join(' '))).toEqual([])
  const operands = sample.flatMap((token, index) => (/^([a-z]|[\d.]+\d|\d|T#.*|'.*)$/.test(token) ? [index] : []))
  const anyEdit = fc.tuple(
    fc.nat(sample.length - 1),
    fc.oneof(fc.constantFrom('', ...sample), fc.string({ maxLength: 3 })),
  )
  const operandEdit = fc.tuple(
    fc.constantFrom(...operands),
    fc.constantFrom('TRUE', '1E300', '-1', ...operands.map((index) => sample[index])),
  )
  const property = fc.property(fc.array(fc.oneof(anyEdit, operandEdit), { minLength: 1, maxLength: 2 }), (edits) => {
    const { code, mistakes } = compileSource(
      edits.reduce((tokens, [at, token]) => tokens.with(at, token), sample).join(' '),
    )
    if (code) expect(new WebAssembly.Module(Buffer.from(code.module, 'base64'))).toBeInstanceOf(WebAssembly.Module)
    else expect(mistakes[0].position).toEqual({ line: 1, column: expect.any(Number) })
  })
  await fc.assert(property, { seed, numRuns: 2000 })
})
