import type { Position } from '../../resources/diagnostic.ts'
import { fail } from '../compile-error.ts'
import type { BinaryOperator } from '../syntax/tree.ts'
import { arithmetic, power, type Operation } from './arithmetic.ts'
import { asScalar, coerce, commonType, typed } from './conversion.ts'
import type { Scope } from './scope.ts'
import { asStrings, stringRoutine } from './strings.ts'
import { timeArithmetic } from './time-arithmetic.ts'
import { anyInteger, BOOL, DINT, isOf, isTime, plain, type Scalar, type StringType, type Type } from './types.ts'
import { computed, constant, numberCode, type Value } from './value.ts'

const comparisons = { '=': 'eq', '<>': 'ne', '<': 'lt', '<=': 'le', '>': 'gt', '>=': 'ge' }
export type Comparison = keyof typeof comparisons

export const isComparison = (operator: string): operator is Comparison => Object.hasOwn(comparisons, operator)

export function compare(scope: Scope, operator: Comparison, left: Value, right: Value, at: Position): Value<Scalar> {
  if (left.type.kind === 'string' || right.type.kind === 'string') {
    const [a, b] = asStrings(scope, [left, right]) as [Value<StringType>, Value<StringType>]
    return compare(
      scope,
      operator,
      computed(DINT, at, stringRoutine(scope, a, 'COMPARE', a.code, b.code)),
      constant(DINT, at, 0),
      at,
    )
  }
  const type = commonType([asScalar(left, operator), asScalar(right, operator)], undefined, operator)
  const needsSign = type.family !== 'real' && operator !== '=' && operator !== '<>'
  const instruction = `${type.machine}.${comparisons[operator]}${needsSign ? (type.signed ? '_s' : '_u') : ''}`
  return computed(BOOL, at, `(${instruction} ${coerce(scope, left, type).code} ${coerce(scope, right, type).code})`)
}

export function requireBits({ type, at }: Value, what: string): void {
  const { name } = type
  if (!isOf(type, 'bool', 'bits', 'integer')) fail(at, `${what} does not work on ${name}`)
}

function bitwise(scope: Scope, { operator, left, right, at, hint }: Operation<'AND' | 'OR' | 'XOR'>): Value<Scalar> {
  for (const operand of [left, right]) requireBits(operand, operator)
  const bare = left.type.untyped && right.type.untyped
  const type = bare ? anyInteger : commonType([left, right], hint, operator)
  const [a, b] = bare ? [left, right] : [coerce(scope, left, type), coerce(scope, right, type)]
  if (typeof a.constant !== 'bigint' || typeof b.constant !== 'bigint') {
    return computed(type, at, `(${type.machine}.${operator.toLowerCase()} ${a.code} ${b.code})`)
  }
  return constant(
    type,
    at,
    { AND: a.constant & b.constant, OR: a.constant | b.constant, XOR: a.constant ^ b.constant }[operator],
  )
}

export function invert(operand: Value, at: Position, hint?: Type): Value<Scalar> {
  requireBits(operand, 'NOT')
  const value = typed(asScalar(operand, 'NOT'), hint)
  const type = plain(value.type)
  const ones = type === BOOL ? 1n : type.signed ? -1n : (1n << BigInt(type.size * 8)) - 1n
  if (typeof value.constant === 'bigint') return constant(type, at, value.constant ^ ones)
  return computed(
    type,
    at,
    type === BOOL ? `(i32.eqz ${value.code})` : `(${type.machine}.xor ${value.code} ${numberCode(type, ones)})`,
  )
}

export function binary(
  scope: Scope,
  operator: BinaryOperator,
  operands: [Value, Value],
  at: Position,
  hint?: Type,
): Value<Scalar> {
  if (isComparison(operator)) return compare(scope, operator, ...operands, at)
  if (operator === '+' && operands[0].type.kind === 'string') fail(at, '+ does not work on strings; use CONCAT')
  const rest = { left: asScalar(operands[0], operator), right: asScalar(operands[1], operator), at, hint }
  if (operator === 'AND' || operator === 'OR' || operator === 'XOR') return bitwise(scope, { operator, ...rest })
  if (operator === '**') return power(scope, { operator, ...rest })
  return (operands.some(({ type }) => isTime(type)) ? timeArithmetic : arithmetic)(scope, { operator, ...rest })
}
