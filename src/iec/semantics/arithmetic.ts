import type { Position } from '../../resources/diagnostic.ts'
import { fail } from '../compile-error.ts'
import { cast, coerce, commonType } from './conversion.ts'
import type { Scope } from './scope.ts'
import { callRoutine, spill } from './spill.ts'
import {
  anyInteger,
  anyReal,
  capacityOf,
  isOf,
  LREAL,
  REAL,
  within,
  type Bounds,
  type Scalar,
  type Type,
} from './types.ts'
import { after, boundsOf, computed, constant, numberCode, wrap, type Value } from './value.ts'

export type ArithmeticOperator = '+' | '-' | '*' | '/' | 'MOD'

export interface Operation<Operator extends string = string> {
  operator: Operator
  left: Value<Scalar>
  right: Value<Scalar>
  at: Position
  hint?: Type
}

const instructions = { '+': 'add', '-': 'sub', '*': 'mul', '/': 'div', MOD: 'rem' }

function fold<N extends bigint | number>(operator: ArithmeticOperator, left: N, right: N): N {
  // The operators mean the same for two bigints as for two numbers.
  const [a, b] = [left as number, right as number]
  const results = { '+': () => a + b, '-': () => a - b, '*': () => a * b, '/': () => a / b, MOD: () => a % b }
  return results[operator]() as N
}

function resultBounds(operator: '+' | '-' | '*', left: Bounds, right: Bounds): Bounds {
  const corners = left.flatMap((a) => right.map((b) => fold(operator, a, b))).sort((a, b) => (a < b ? -1 : 1))
  return [corners[0] ?? 0n, corners[3] ?? 0n]
}

function divide(scope: Scope, { operator, left, right, at }: Operation<ArithmeticOperator>): string {
  const { type } = left
  const { machine } = type
  const instruction = `${machine}.${instructions[operator]}${type.family === 'real' ? '' : type.signed ? '_s' : '_u'}`
  if (right.constant !== undefined && right.constant !== -1n) return `(${instruction} ${left.code} ${right.code})`
  const [[setLeft, a], [setRight, b]] = [spill(scope, left), spill(scope, right)]
  const check = `(if (${machine}.eq ${b.code} ${numberCode(type, 0)}) (then ${scope.output.fault('division by zero', at)}))`
  let code = `(${instruction} ${a.code} ${b.code})`
  // The lowest integer divided by -1 wraps, where the instruction would trap.
  if (instruction.endsWith('div_s')) {
    const negated = `(${machine}.sub ${numberCode(type, 0)} ${a.code})`
    code = `(if (result ${machine}) (${machine}.eq ${b.code} ${numberCode(type, -1)}) (then ${wrap(type, negated)}) (else ${code}))`
  }
  return after(`${setLeft} ${setRight} ${check}`, { type, code })
}

/** Both operands already have the type of the result. */
export function calculate(scope: Scope, operation: Operation<ArithmeticOperator>): Value<Scalar> {
  const { operator, left, right, at } = operation
  const { type } = left
  const divides = operator === '/' || operator === 'MOD'
  if (divides && Number(right.constant) === 0) fail(at, 'this divides by zero')
  if (left.constant !== undefined && right.constant !== undefined) {
    const folded = fold(operator, left.constant as bigint, right.constant as bigint)
    if (type === anyInteger && !within([folded, folded], [-(2n ** 1024n), 2n ** 1024n]))
      fail(at, 'this number is too large for any type')
    return constant(type, at, folded)
  }
  if (divides) return computed(type, at, divide(scope, operation))
  const code = `(${type.machine}.${instructions[operator]} ${left.code} ${right.code})`
  if (type.family === 'real') return computed(type, at, code)
  const bounds = resultBounds(operator, boundsOf(left), boundsOf(right))
  return within(bounds, capacityOf(type))
    ? { ...computed(type, at, code), bounds }
    : computed(type, at, wrap(type, code))
}

function requireNumbers({ operator, left, right }: Operation): void {
  for (const { type, at } of [left, right]) {
    const { name, family } = type
    if (family === 'integer' || (family === 'real' && operator !== 'MOD')) continue
    const remedy = family === 'bits' || family === 'enum' ? '; convert it to an integer type with a TO_ function' : ''
    fail(at, `${operator} does not work on ${name}${remedy}`)
  }
}

export function arithmetic(scope: Scope, operation: Operation<ArithmeticOperator>): Value<Scalar> {
  requireNumbers(operation)
  const { operator, left, right, hint } = operation
  if (left.type.untyped && right.type.untyped) {
    const type = left.type === anyInteger && right.type === anyInteger ? anyInteger : anyReal
    return calculate(scope, { ...operation, left: cast(left, type), right: cast(right, type) })
  }
  const type = commonType([left, right], hint, operator)
  return calculate(scope, { ...operation, left: coerce(scope, left, type), right: coerce(scope, right, type) })
}

/** The real type in which a function of this number is worked out. */
export function realTypeFor({ type }: Value<Scalar>, hint: Type | undefined): Scalar {
  const sized = type.family === 'real' && !type.untyped ? type : isOf(hint, 'real') ? hint : LREAL
  return sized.size === 4 ? REAL : LREAL
}

export function power(scope: Scope, operation: Operation): Value<Scalar> {
  requireNumbers(operation)
  const { left, right, at, hint } = operation
  if (left.type.untyped && right.type.untyped) {
    const whole = typeof left.constant === 'bigint' && typeof right.constant === 'bigint' && right.constant >= 0n
    const result = Number(left.constant) ** Number(right.constant)
    if (!Number.isFinite(result)) fail(at, 'this power is not a number that LREAL can hold')
    return whole
      ? constant(anyInteger, at, BigInt(left.constant ?? 0) ** BigInt(right.constant ?? 0))
      : constant(anyReal, at, result)
  }
  const code = callRoutine(scope, at, '__EXPT', cast(left, LREAL).code, cast(right, LREAL).code)
  return cast(computed(LREAL, at, code), realTypeFor(left, hint))
}

export function negate(value: Value<Scalar>, at: Position): Value<Scalar> {
  const { type, code } = value
  if (!type.signed || !isOf(type, 'integer', 'real', 'duration')) fail(at, `${value.type.name} cannot be negated`)
  if (value.constant !== undefined) return constant(type, at, -(value.constant as bigint))
  const { machine } = type
  return computed(
    type,
    at,
    type.family === 'real' ? `(${machine}.neg ${code})` : wrap(type, `(${machine}.sub ${numberCode(type, 0)} ${code})`),
  )
}
