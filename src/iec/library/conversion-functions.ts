import { fail } from '../compile-error.ts'
import { asScalar, cast, coerce, convert, rescale, typed } from '../semantics/conversion.ts'
import { callRoutine } from '../semantics/spill.ts'
import { asString, newString, stringLiteral } from '../semantics/strings.ts'
import {
  BOOL,
  DINT,
  elementary,
  isOf,
  LINT,
  LREAL,
  LTIME,
  stringType,
  ULINT,
  type Scalar,
  type StringType,
} from '../semantics/types.ts'
import { computed, i32, select, type Value } from '../semantics/value.ts'
import type { StandardCall, StandardFunction } from './standard-function.ts'

type Text = Value<StringType>

const longestNumber = 48
const isStringName = (name: string): boolean => name === 'STRING' || name === 'WSTRING'

function refuse({ name, at }: StandardCall, what: string): never {
  fail(at, `${name} is not supported: this compiler does not cover ${what}`)
}

function withWidth({ scope, at }: StandardCall, text: Text, wide: boolean): Text {
  if (text.type.wide === wide) return computed(text.type, at, text.code)
  const type = stringType(text.type.length * (wide ? 1 : 3), wide)
  return newString(scope, type, at, (target) =>
    callRoutine(scope, at, wide ? '__WIDEN' : '__NARROW', target.code, text.code),
  )
}

function toText(call: StandardCall, value: Value<Scalar>): Text {
  const { scope, at } = call
  const { family, size, signed } = value.type
  const written = (routine: string, ...operands: string[]): Text =>
    newString(
      scope,
      stringType(longestNumber, false),
      at,
      (target) => `(drop ${callRoutine(scope, at, routine, target.code, ...operands)})`,
    )
  const literal = (text: string): string => stringLiteral(scope, text, false, at).code
  if (family === 'bool')
    return computed(stringType(5, false), at, select(value.code, literal('TRUE'), literal('FALSE')))
  if (family === 'real') return written('__PUT_REAL', cast(value, LREAL).code, i32(Number(size === 4)))
  if (family === 'duration') return written('__PUT_TIME', rescale(value, LTIME).code, i32(Number(size === 8)))
  if (!isOf(value.type, 'integer', 'bits', 'enum')) refuse(call, 'dates as text; use SPLIT_DATE, SPLIT_TOD or SPLIT_DT')
  return signed
    ? written('__PUT_SIGNED', i32(0), cast(value, LINT).code)
    : written('__PUT_DIGITS', i32(0), cast(value, ULINT).code)
}

function fromText(call: StandardCall, given: Text, to: Scalar): Value {
  const { scope, at } = call
  const text = withWidth(call, given, false)
  if (to.family === 'real') return cast(computed(LREAL, at, callRoutine(scope, at, '__READ_REAL', text.code)), to)
  if (to.family === 'bool') return computed(BOOL, at, callRoutine(scope, at, '__READ_BOOL', text.code))
  if (!isOf(to, 'integer', 'bits')) refuse(call, 'reading times and dates from text')
  return cast(computed(LINT, at, callRoutine(scope, at, '__READ_INTEGER', text.code)), to)
}

function asNamedType({ scope }: StandardCall, input: Value, name: string | undefined): Value {
  if (name === undefined) return input.type.kind === 'string' ? input : typed(asScalar(input, 'a conversion'))
  const type = elementary.get(name)
  if (!type) return asString(scope, input, stringType(1, name === 'WSTRING'))
  return isOf(input.type, 'enum') && input.type.storage === name
    ? cast(input as Value<Scalar>, type)
    : coerce(scope, input, type)
}

/** `INT_TO_REAL`, `TO_REAL`, `TRUNC`, `TRUNC_INT` or `REAL_TRUNC_INT`, if the name is one of that kind. */
export function conversionFunction(key: string): StandardFunction | undefined {
  const [, from, verb, to] = /^(?:(\w+?)_)?(TO|TRUNC)(?:_(\w+))?$/.exec(key) ?? []
  if (
    !verb ||
    (verb === 'TO' && !to) ||
    [from, to].some((name) => name && !elementary.has(name) && !isStringName(name))
  )
    return undefined
  const target = elementary.get(to ?? '')

  function compile(call: StandardCall, input: Value): Value {
    const value = asNamedType(call, input, from)
    if (verb === 'TRUNC') {
      const whole = to ? target : isOf(call.hint, 'integer') ? elementary.get(call.hint.storage) : DINT
      if (!isOf(value.type, 'real') || !isOf(whole, 'integer'))
        fail(call.at, `${call.name} turns a REAL or an LREAL into an integer`)
      return cast(value as Value<Scalar>, whole, 'trunc')
    }
    const isText = value.type.kind === 'string'
    if (!target)
      return withWidth(call, isText ? (value as Text) : toText(call, value as Value<Scalar>), to === 'WSTRING')
    return isText ? fromText(call, value as Text, target) : convert(call.scope, value as Value<Scalar>, target)
  }
  return { inputs: 'IN', changesType: true, compile }
}
