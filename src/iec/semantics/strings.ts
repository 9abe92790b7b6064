import type { Position } from '../../resources/diagnostic.ts'
import { fail } from '../compile-error.ts'
import type { Scope } from './scope.ts'
import { callRoutine } from './spill.ts'
import { stringType, type Initial, type StringType } from './types.ts'
import { addressCode, after, computed, encodeText, i32, inBlock, type Value } from './value.ts'

export const maxStringLength = 32_767

export function writeText(text: string, type: StringType): Initial {
  return (bytes, offset) =>
    new Uint8Array(bytes.buffer, bytes.byteOffset + offset, type.size).fill(0).set(encodeText(text, type))
}

export function lengthOf(text: string, wide: boolean): number {
  return encodeText(text, { wide }).length / (wide ? 2 : 1)
}

export function stringLiteral(scope: Scope, text: string, wide: boolean, at: Position): Value<StringType> {
  const type = stringType(lengthOf(text, wide), wide)
  if (type.length > maxStringLength) fail(at, `a string holds at most ${maxStringLength} characters`)
  return {
    ...computed(type, at, addressCode(inBlock(scope.output.intern(type, writeText(text, type), at)))),
    constant: text,
  }
}

/** The value as a string; with `like`, as one of the same width. A literal takes either width. */
export function asString(scope: Scope, value: Value, like?: StringType): Value<StringType> {
  const { type, at } = value
  if (type.kind !== 'string') fail(at, `expected a string, but this is ${type.name}`)
  if (!like || like.wide === type.wide) return value as Value<StringType>
  if (typeof value.constant === 'string') return stringLiteral(scope, value.constant, like.wide, at)
  return fail(at, `expected ${like.name}, but this is ${type.name}; convert it with TO_${like.wide ? 'W' : ''}STRING`)
}

/** Strings of one width: that of the first one that is not a literal. */
export function asStrings(scope: Scope, values: Value[]): Value<StringType>[] {
  const leader = values.find((value) => value.constant === undefined) ?? values[0]
  return values.map((value) => asString(scope, value, leader && asString(scope, leader).type))
}

/** Calls the library's routine for strings of this width. */
export function stringRoutine(scope: Scope, like: Value<StringType>, name: string, ...operands: string[]): string {
  return callRoutine(scope, like.at, `__${name}_${like.type.wide ? 'UINT' : 'USINT'}`, ...operands)
}

/** A string that `fill` writes, given the place for it. */
export function newString(
  scope: Scope,
  type: StringType,
  at: Position,
  fill: (target: Value<StringType>) => string,
): Value<StringType> {
  const capped = stringType(Math.min(type.length, maxStringLength), type.wide)
  const target = computed(capped, at, addressCode(inBlock(scope.output.reserve(capped, at))))
  return { ...target, code: after(fill(target), target) }
}

export interface Piece {
  text: Value<StringType>
  /** Code for the index of the first character, from 0, and for their number. Both are cut to what the text has. */
  from?: string
  count?: string
}

/** Code that sets `target` to these pieces, as far as it has room. */
export function join(scope: Scope, target: Value<StringType>, pieces: Piece[]): string {
  const length = scope.temporary('i32')
  const appends = pieces.map(({ text, from = i32(0), count = i32(maxStringLength) }) => {
    const operands = [target.code, text.code, i32(target.type.length), `(local.get ${length})`, from, count]
    return `(local.set ${length} ${stringRoutine(scope, target, 'APPEND', ...operands)})`
  })
  return `(local.set ${length} ${i32(0)}) ${appends.join(' ')}`
}
