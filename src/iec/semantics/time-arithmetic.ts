import { fail } from '../compile-error.ts'
import { calculate, type ArithmeticOperator, type Operation } from './arithmetic.ts'
import { cast, coerce, commonType, rescale, sinceMidnight, typed } from './conversion.ts'
import type { Scope } from './scope.ts'
import { isOf, LINT, longForm, LREAL, LTIME, plain, TIME, type Scalar } from './types.ts'
import { computed, type Value } from './value.ts'

const inNanoseconds = (value: Value<Scalar>): Value<Scalar> => rescale(value, longForm(value.type))

export function timeArithmetic(scope: Scope, operation: Operation<ArithmeticOperator>): Value<Scalar> {
  const { operator, left, right, at, hint } = operation
  const within = (type: Scalar, a: Value<Scalar>, b: Value<Scalar>): Value<Scalar> =>
    calculate(scope, { ...operation, left: cast(a, type), right: cast(b, type) })
  const [first, second] = [left.type.family, right.type.family]
  const isNumber = (family: string): boolean => family === 'integer' || family === 'real'
  const isLong = left.type.size === 8 || right.type.size === 8

  if (operator === '*' && isNumber(first) && second === 'duration')
    return timeArithmetic(scope, { ...operation, left: right, right: left })
  if ((operator === '*' || operator === '/') && first === 'duration' && isNumber(second)) {
    return cast(within(second === 'real' ? LREAL : LINT, left, typed(right)), plain(left.type))
  }
  if ((operator === '+' || operator === '-') && second === 'duration') {
    if (first === 'duration') {
      const type = commonType([left, right], hint, operator)
      return within(type, coerce(scope, left, type), coerce(scope, right, type))
    }
    if (first === 'dateAndTime' || first === 'timeOfDay') {
      const moved = within(longForm(left.type), inNanoseconds(left), inNanoseconds(right))
      const result = first === 'timeOfDay' ? computed(moved.type, at, sinceMidnight(moved.code)) : moved
      return isLong ? result : rescale(result, plain(left.type))
    }
  }
  if (operator === '-' && first === second) {
    const type = isOf(hint, 'duration') ? plain(hint) : isLong ? LTIME : TIME
    return rescale(within(LTIME, inNanoseconds(left), inNanoseconds(right)), type)
  }
  return fail(at, `${operator} does not work on ${left.type.name} and ${right.type.name}`)
}
