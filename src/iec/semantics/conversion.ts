import { fail } from '../compile-error.ts'
import { nanosecondsPerDay } from '../syntax/literals.ts'
import type { Scope } from './scope.ts'
import { spill } from './spill.ts'
import {
  capacityOf,
  DINT,
  integers,
  isOf,
  isTime,
  LDT,
  LINT,
  LREAL,
  plain,
  REAL,
  ULINT,
  within,
  type Scalar,
  type Type,
} from './types.ts'
import { after, boundsOf, computed, constant, isOutside, numberCode, wrap, type Value } from './value.ts'

const suffix = (type: Scalar): string => (type.signed ? '_s' : '_u')

export function asScalar(value: Value, what: string): Value<Scalar> {
  if (value.type.kind !== 'scalar') fail(value.at, `${what} does not work on ${value.type.name}`)
  return value as Value<Scalar>
}

/** The conversions that the standard makes by itself: those that lose nothing. */
function widens(from: Scalar, to: Scalar): boolean {
  if (from.family === 'enum' || to.family === 'enum') return from.values === to.values
  if (from.family === 'integer' && to.family === 'real') return from.size * 2 <= to.size
  if (from.family !== to.family) return from.family === 'bool' && to.family === 'bits'
  return from.family === 'integer' ? within(capacityOf(from), capacityOf(to)) : from.size <= to.size
}

export function fits(value: Value<Scalar>, to: Scalar): boolean {
  if (!value.type.untyped) return widens(value.type, to)
  if (to.family === 'real') return to.size === 8 || Number.isFinite(Math.fround(Number(value.constant)))
  return (
    value.type.family === 'integer' && isOf(to, 'integer', 'bits', 'bool') && within(boundsOf(value), capacityOf(to))
  )
}

function realToInteger({ type: from, code }: Value<Scalar>, to: Scalar, rounding: 'nearest' | 'trunc'): string {
  let whole = `(${from.machine}.${rounding} ${code})`
  if (to.size < 4) {
    const [low, high] = capacityOf(to).map((limit) => numberCode(from, Number(limit)))
    whole = `(${from.machine}.max (${from.machine}.min ${whole} ${high}) ${low})`
  }
  return `(${to.machine}.trunc_sat_${from.machine}${suffix(to)} ${whole})`
}

/** Changes the representation of a number: integers wrap, reals round and saturate. */
export function cast(value: Value<Scalar>, to: Scalar, rounding: 'nearest' | 'trunc' = 'nearest'): Value<Scalar> {
  const { type: from, at, code } = value
  const result = (converted: string): Value<Scalar> => computed(to, at, converted)
  if (to.family === 'bool' && from.family !== 'bool') {
    if (value.constant !== undefined) return constant(to, at, Number(value.constant) === 0 ? 0 : 1)
    return result(`(${from.machine}.ne ${code} ${numberCode(from, 0)})`)
  }
  if (from.family === 'real' && to.family !== 'real') return result(realToInteger(value, to, rounding))
  if (typeof value.constant === 'bigint' || typeof value.constant === 'number') return constant(to, at, value.constant)
  if (to.family === 'real') {
    if (from.family !== 'real') return result(`(${to.machine}.convert_${from.machine}${suffix(from)} ${code})`)
    return result(from.size === to.size ? code : `(${to.size === 8 ? 'f64.promote_f32' : 'f32.demote_f64'} ${code})`)
  }
  const resized =
    from.machine === to.machine ? code : `(${to.size === 8 ? `i64.extend_i32${suffix(from)}` : 'i32.wrap_i64'} ${code})`
  return within(boundsOf(value), capacityOf(to))
    ? { ...result(resized), bounds: boundsOf(value) }
    : result(wrap(to, resized))
}

/** Between time types. What the coarser one cannot count is dropped. */
export function rescale(value: Value<Scalar>, to: Scalar): Value<Scalar> {
  const { type: from, at } = value
  if (from.unit === to.unit) return cast(value, to)
  if (typeof value.constant === 'bigint') return constant(to, at, (value.constant * from.unit) / to.unit)
  const [operation, factor] = from.unit > to.unit ? ['mul', from.unit / to.unit] : ['div_s', to.unit / from.unit]
  return cast(computed(LINT, at, `(i64.${operation} ${cast(value, LINT).code} (i64.const ${factor}))`), to)
}

/** Code for the nanoseconds since midnight, also before 1970. */
export function sinceMidnight(code: string): string {
  const day = `(i64.const ${nanosecondsPerDay})`
  return `(i64.rem_u (i64.add (i64.rem_s ${code} ${day}) ${day}) ${day})`
}

/** What `X_TO_Y` does between scalars. */
export function convert(scope: Scope, value: Value<Scalar>, to: Scalar): Value<Scalar> {
  const { type: from, at } = value
  if (isTime(from) && isTime(to)) {
    if (from.family === to.family || (from.family === 'date' && to.family === 'dateAndTime')) return rescale(value, to)
    if (from.family !== 'dateAndTime' || to.family === 'duration')
      fail(at, `${from.name} cannot be converted to ${to.name}`)
    const [setup, { code }] = spill(scope, rescale(value, LDT))
    const part = to.family === 'date' ? `(i64.sub ${code} ${sinceMidnight(code)})` : sinceMidnight(code)
    return rescale(computed(LDT, at, after(setup, { type: LDT, code: part })), to)
  }
  // The standard transfers the bits between a real and a bit string, where other conversions keep the value.
  if ([from.family, to.family].sort().join() === 'bits,real') {
    if (from.size !== to.size) fail(at, `${from.name} and ${to.name} differ in size; convert through an integer type`)
    return computed(to, at, `(${to.machine}.reinterpret_${from.machine} ${value.code})`)
  }
  return cast(value, to)
}

function keepInSubrange(scope: Scope, value: Value<Scalar>, to: Scalar): Value<Scalar> {
  if (!to.subrange || within(boundsOf(value), to.subrange)) return value
  if (value.constant !== undefined)
    fail(value.at, `${value.constant} is outside the subrange ${to.subrange.join('..')}`)
  const [setup, spilled] = spill(scope, value)
  const check = `${setup} (if ${isOutside(spilled, to.subrange)} (then ${scope.output.fault(`a value is outside the subrange ${to.subrange.join('..')}`, value.at)}))`
  return computed(to, value.at, after(check, spilled))
}

export function mismatch(value: Value, wanted: Type): never {
  const { type: found, at } = value
  if (found.kind === 'scalar' && found.untyped && isOf(wanted, 'integer', 'bits', 'bool', found.family)) {
    fail(at, `${value.constant} does not fit in ${wanted.name}`)
  }
  const convertible = found.kind === 'scalar' && wanted.kind === 'scalar' && !wanted.values
  const from = convertible && !found.untyped && !found.values ? `${found.storage}_` : ''
  fail(
    at,
    `expected ${wanted.name}, but this is ${found.name}${convertible ? `; convert it with ${from}TO_${wanted.storage}` : ''}`,
  )
}

/** The value as the given type, where that loses nothing. */
export function coerce(scope: Scope, value: Value, to: Scalar): Value<Scalar> {
  const scalar = value as Value<Scalar>
  if (value.type.kind !== 'scalar' || !fits(scalar, to)) mismatch(value, to)
  return keepInSubrange(scope, isTime(to) ? rescale(scalar, to) : cast(scalar, to), to)
}

/** The one type in which these values can all be worked on. */
export function commonType(values: Value<Scalar>[], hint: Type | undefined, what: string): Scalar {
  const own = values.map(({ type }) => plain(type)).filter((type) => !type.untyped)
  const hinted = hint?.kind === 'scalar' ? [plain(hint)] : []
  const bySize = integers.toSorted((a, b) => a.size - b.size)
  const candidates =
    own.length > 0
      ? [...own, ...bySize, ...hinted.filter(({ family }) => family === 'real'), REAL, LREAL]
      : [...hinted, DINT, LINT, ULINT, LREAL]
  const found = candidates.find((type) => values.every((value) => fits(value, type)))
  if (found) return found
  const names = values.map(({ type, constant: literal }) => (type.untyped ? String(literal) : type.name))
  return fail(
    values[0]?.at ?? { line: 1, column: 1 },
    `${what} cannot combine ${[...new Set(names)].join(' and ')}; convert one with a TO_ function`,
  )
}

/** Gives a bare literal a type: the hint if it fits, otherwise DINT, a wider integer or LREAL. */
export function typed(value: Value<Scalar>, hint?: Type): Value<Scalar> {
  return value.type.untyped ? cast(value, commonType([value], hint, 'a literal')) : value
}

export function asInteger(value: Value, what: string): Value<Scalar> {
  if (!isOf(value.type, 'integer')) fail(value.at, `${what} must be an integer, but this is ${value.type.name}`)
  return typed(value as Value<Scalar>)
}
