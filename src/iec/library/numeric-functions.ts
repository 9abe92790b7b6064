import { fail } from '../compile-error.ts'
import { negate, realTypeFor } from '../semantics/arithmetic.ts'
import { asInteger, asScalar, cast, rescale, typed } from '../semantics/conversion.ts'
import { binary, requireBits } from '../semantics/operators.ts'
import { callRoutine, spill } from '../semantics/spill.ts'
import { BOOL, isOf, LINT, LREAL, LTIME, plain, TIME, type Scalar } from '../semantics/types.ts'
import {
  after,
  computed,
  constant,
  inBlock,
  inMemory,
  numberCode,
  select,
  wrap,
  type Value,
} from '../semantics/value.ts'
import type { BinaryOperator } from '../syntax/tree.ts'
import type { FunctionTable, StandardCall, StandardFunction } from './standard-function.ts'

function asNumber(value: Value, { name }: StandardCall): Value<Scalar> {
  const { type, at } = value
  return isOf(type, 'integer', 'real') ? (value as Value<Scalar>) : fail(at, `${name} does not work on ${type.name}`)
}

function operator(symbol: BinaryOperator, extensible = false): StandardFunction {
  return {
    inputs: 'IN1 IN2',
    extensible,
    compile: ({ scope, at, hint }, ...inputs) =>
      inputs.reduce((left, right) => binary(scope, symbol, [left, right], at, hint)),
  }
}

function mathFunction(inputs = 'IN'): StandardFunction {
  return {
    inputs,
    compile(call, ...given) {
      const numbers = given.map((value) => asNumber(value, call))
      const leader = numbers.find(({ type }) => !type.untyped) ?? (numbers[0] as Value<Scalar>)
      const code = callRoutine(
        call.scope,
        call.at,
        `__${call.name}`,
        ...numbers.map((value) => cast(value, LREAL).code),
      )
      return cast(computed(LREAL, call.at, code), realTypeFor(leader, call.hint))
    },
  }
}

function absolute(call: StandardCall, input: Value): Value {
  const value = isOf(input.type, 'duration') ? asScalar(input, call.name) : asNumber(input, call)
  const type = plain(value.type)
  if (value.constant !== undefined) return Number(value.constant) < 0 ? negate(value, call.at) : value
  if (type.family === 'real') return computed(type, call.at, `(${type.machine}.abs ${value.code})`)
  if (!type.signed) return computed(type, call.at, value.code)
  const [setup, once] = spill(call.scope, value)
  const code = select(
    `(${type.machine}.lt_s ${once.code} ${numberCode(type, 0)})`,
    negate(once, call.at).code,
    once.code,
  )
  return computed(type, call.at, after(setup, { type, code }))
}

/** Zeros are shifted in, also into a signed integer. A rotation goes round the type's own width. */
function shift(direction: 'left' | 'right', rotates: boolean): StandardFunction {
  function compile({ scope, name, at, hint }: StandardCall, input: Value, count: Value): Value {
    requireBits(input, name)
    const value = typed(asScalar(input, name), hint)
    const type = plain(value.type)
    if (type === BOOL) fail(input.at, `${name} does not work on BOOL`)
    const { machine } = type
    const width = BigInt(type.size * 8)
    const number = (amount: bigint): string => numberCode(type, amount)
    const [setBits, bits] = spill(scope, computed(type, at, wrap({ ...type, signed: false }, value.code)))
    const [setCount, long] = spill(scope, cast(asInteger(count, 'the number of bits'), LINT))
    const places = `(${machine}.and ${machine === 'i64' ? long.code : `(i32.wrap_i64 ${long.code})`} ${number(width - 1n)})`
    const [forth, back] = direction === 'left' ? ['shl', 'shr_u'] : ['shr_u', 'shl']
    let code = `(${machine}.${forth} ${bits.code} ${places})`
    if (!rotates) code = select(`(i64.lt_u ${long.code} (i64.const ${width}))`, code, number(0n))
    else if (type.size >= 4) code = `(${machine}.rot${direction[0]} ${bits.code} ${places})`
    else code = `(i32.or ${code} (i32.${back} ${bits.code} (i32.sub ${number(width)} ${places})))`
    return computed(type, at, after(`${setBits} ${setCount}`, { type, code: wrap(type, code) }))
  }
  return { inputs: 'IN N', compile }
}

function clock(type: Scalar): StandardFunction {
  const compile = ({ scope, at }: StandardCall): Value =>
    rescale(computed(LTIME, at, inMemory(LTIME, at, inBlock(scope.output.clock())).code), type)
  return { inputs: '', compile }
}

const timeOperators = Object.entries({
  '+': 'ADD_TIME ADD_LTIME ADD_TOD_TIME ADD_LTOD_LTIME ADD_DT_TIME ADD_LDT_LTIME',
  '-': 'SUB_TIME SUB_LTIME SUB_DATE_DATE SUB_LDATE_LDATE SUB_TOD_TIME SUB_LTOD_LTIME SUB_TOD_TOD SUB_LTOD_LTOD SUB_DT_TIME SUB_LDT_LTIME SUB_DT_DT SUB_LDT_LDT',
  '*': 'MUL_TIME MUL_LTIME',
  '/': 'DIV_TIME DIV_LTIME',
}).flatMap(([symbol, names]) => names.split(' ').map((name) => [name, operator(symbol as BinaryOperator)] as const))

const mathNames = ['LN', 'LOG', 'EXP', 'SIN', 'COS', 'TAN', 'ASIN', 'ACOS', 'ATAN']

export const numericFunctions: FunctionTable = {
  ...Object.fromEntries(timeOperators),
  ...Object.fromEntries(mathNames.map((name) => [name, mathFunction()])),
  ATAN2: mathFunction('Y X'),
  ABS: { inputs: 'IN', compile: absolute },
  SQRT: {
    inputs: 'IN',
    compile(call, input) {
      const type = realTypeFor(asNumber(input, call), call.hint)
      const value = cast(asNumber(input, call), type)
      if (value.constant !== undefined) return constant(type, call.at, Math.sqrt(Number(value.constant)))
      return computed(type, call.at, `(${type.machine}.sqrt ${value.code})`)
    },
  },
  IS_VALID: {
    inputs: 'IN',
    changesType: true,
    compile: (call, input) =>
      computed(BOOL, call.at, `(f64.lt (f64.abs ${cast(asNumber(input, call), LREAL).code}) (f64.const inf))`),
  },
  ADD: operator('+', true),
  MUL: operator('*', true),
  SUB: operator('-'),
  DIV: operator('/'),
  MOD: operator('MOD'),
  EXPT: operator('**'),
  AND: operator('AND', true),
  OR: operator('OR', true),
  XOR: operator('XOR', true),
  MOVE: { inputs: 'IN', compile: (_call, input) => ({ ...input, fixed: 'it is not a variable' }) },
  SHL: shift('left', false),
  SHR: shift('right', false),
  ROL: shift('left', true),
  ROR: shift('right', true),
  TIME: clock(TIME),
  LTIME: clock(LTIME),
}
