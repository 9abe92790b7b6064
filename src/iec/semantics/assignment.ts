import { fail } from '../compile-error.ts'
import { coerce, mismatch } from './conversion.ts'
import type { Scope } from './scope.ts'
import { asString, join, lengthOf } from './strings.ts'
import { isSame, type StringType, type Type } from './types.ts'
import { i32, type Value } from './value.ts'

/** The value in the form in which it is stored as, or passed for, the given type. */
export function conform(scope: Scope, value: Value, type: Type): Value {
  if (type.kind === 'scalar') return coerce(scope, value, type)
  if (type.kind !== 'string') return isSame(value.type, type) ? value : mismatch(value, type)
  if (typeof value.constant === 'string' && lengthOf(value.constant, type.wide) > type.length) {
    fail(value.at, `this text is longer than ${type.name}`)
  }
  return asString(scope, value, type)
}

export function requireChangeable({ fixed, at }: Value): void {
  if (fixed) fail(at, `this cannot be changed: ${fixed}`)
}

/** Code that copies a value into a variable. A string is cut to the variable's length. */
export function assign(scope: Scope, target: Value, given: Value): string {
  const value = conform(scope, given, target.type)
  if (target.write) return target.write(value.code)
  if (target.type.kind === 'string')
    return join(scope, target as Value<StringType>, [{ text: value as Value<StringType> }])
  return `(memory.copy ${target.code} ${value.code} ${i32(target.type.size)})`
}
