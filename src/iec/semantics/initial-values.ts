import type { Position } from '../../resources/diagnostic.ts'
import { fail } from '../compile-error.ts'
import type { Expression, Initializer } from '../syntax/tree.ts'
import { conform } from './assignment.ts'
import { asInteger } from './conversion.ts'
import type { Scope } from './scope.ts'
import { selectMember } from './selectors.ts'
import { writeText } from './strings.ts'
import type { ArrayType, Initial, Scalar, Type } from './types.ts'
import { computed, constant, i32, inBlock, inMemory, type Value } from './value.ts'

export const notConstant = 'this must be a literal, a constant, or arithmetic on those'

export function constantInteger(scope: Scope, expression: Expression, what: string): bigint {
  const value = asInteger(scope.evaluate(expression), what).constant
  return typeof value === 'bigint' ? value : fail(expression, notConstant)
}

export function writeNumber({ family, size }: Scalar, value: bigint | number): Initial {
  return (bytes, offset) => {
    if (family === 'real') return bytes[size === 4 ? 'setFloat32' : 'setFloat64'](offset, Number(value), true)
    for (let index = 0; index < size; index++)
      bytes.setUint8(offset + index, Number((BigInt(value) >> BigInt(index * 8)) & 0xffn))
  }
}

function readNumber({ family, size }: Scalar, bytes: Uint8Array): bigint | number {
  const view = new DataView(bytes.buffer)
  if (family === 'real') return size === 4 ? view.getFloat32(0, true) : view.getFloat64(0, true)
  return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n)
}

export function imageOf(type: Type, initial: Initial | undefined): Uint8Array {
  const image = new Uint8Array(type.size)
  initial?.(new DataView(image.buffer), 0)
  return image
}

/** The value that a variable starts with, as a constant. */
export function initialValue(scope: Scope, { type, initial }: { type: Type; initial?: Initial }, at: Position): Value {
  if (type.kind === 'scalar') return constant(type, at, readNumber(type, imageOf(type, initial)))
  return { ...inMemory(type, at, inBlock(scope.output.intern(type, initial, at))), fixed: 'it is a constant' }
}

function elementsOf(scope: Scope, array: ArrayType, list: Extract<Initializer, { kind: 'elements' }>): Initial {
  // A flat list fills all dimensions, row by row.
  let { element, count: room } = array
  const isFlat = !list.elements.some(({ value }) => value?.kind === 'elements')
  for (; isFlat && element.kind === 'array'; element = element.element) room *= element.count
  let filled = 0
  const runs = list.elements.map(({ count, value }) => {
    const [from, repeats] = [filled, count ? Number(constantInteger(scope, count, 'a repeat count')) : 1]
    filled += repeats
    if (repeats < 0 || filled > room) fail(count ?? value ?? list, `${array.name} has room for ${room} values`)
    return { from, to: filled, write: value && changesOf(scope, element, value) }
  })
  return (bytes, offset) => {
    for (const { from, to, write } of runs)
      for (let index = from; index < to; index++) write?.(bytes, offset + index * element.size)
  }
}

function changesOf(scope: Scope, type: Type, initializer: Initializer): Initial {
  if (initializer.kind === 'elements') {
    return type.kind === 'array'
      ? elementsOf(scope, type, initializer)
      : fail(initializer, `a list does not fit ${type.name}`)
  }
  if (initializer.kind === 'members') {
    const members = initializer.members.map(({ name, value }) => {
      const member = selectMember(computed(type, initializer, i32(0)), name)
      return { at: member.address?.offset ?? 0, write: changesOf(scope, member.type, value) }
    })
    return (bytes, offset) => members.forEach(({ at, write }) => write(bytes, offset + at))
  }
  const value = conform(scope, scope.evaluate(initializer, type), type).constant
  if (type.kind === 'string' && typeof value === 'string') return writeText(value, type)
  if (type.kind !== 'scalar' || value === undefined || typeof value === 'string') fail(initializer, notConstant)
  return writeNumber(type, value)
}

/** The type's own initial value, with whatever the initializer sets on top. */
export function initialOf(scope: Scope, type: Type, initializer: Initializer | undefined): Initial | undefined {
  if (!initializer) return type.initial
  const changes = changesOf(scope, type, initializer)
  return (bytes, offset) => {
    type.initial?.(bytes, offset)
    changes(bytes, offset)
  }
}
