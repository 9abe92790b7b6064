import { type DataType, type ElementaryName, type Leaf, sizeOf, storageOf, type StringType } from '../ports/types.ts'
import { bytesOf, readValue, viewOf } from '../ports/values.ts'

export type LeafType = Leaf['type']

/** An elementary value or a string, where it lies. */
export interface Place {
  type: LeafType
  at: number
}

type Family = 'truth' | 'whole' | 'real' | 'character' | 'duration' | 'date' | 'time of day' | 'text'

const familyPatterns: [RegExp, Family][] = [
  [/^BOOL$/, 'truth'],
  [/REAL$/, 'real'],
  [/CHAR$/, 'character'],
  [/TIME$/, 'duration'],
  [/(DATE|DT)$/, 'date'],
  [/TOD$/, 'time of day'],
]
const families = new Map(
  Object.keys(storageOf).map((name) => [name, familyPatterns.find(([pattern]) => pattern.test(name))?.[1] ?? 'whole']),
)
const familyOf = (type: LeafType): Family => (type.kind === 'string' ? 'text' : (families.get(type.name) ?? 'whole'))

/** The families that convert into each other. */
const recasts: readonly Family[] = ['truth', 'whole', 'real']

const nanosecondsPer: Partial<Record<ElementaryName, bigint>> = {
  TIME: 10n ** 6n,
  TOD: 10n ** 6n,
  DATE: 10n ** 9n,
  DT: 10n ** 9n,
}
const dayNs = 86_400n * 10n ** 9n

export function isSameLeaf(from: LeafType, to: LeafType): boolean {
  if (from.kind === 'elementary') return to.kind === 'elementary' && from.name === to.name
  return to.kind === 'string' && from.wide === to.wide && from.length === to.length
}

/** Whether the two are different sorts of thing, such as a whole number and a real. */
export const isRecast = (from: LeafType, to: LeafType): boolean => familyOf(from) !== familyOf(to)

export function mayConvert(from: LeafType, to: LeafType): boolean {
  return !isRecast(from, to) || (recasts.includes(familyOf(from)) && recasts.includes(familyOf(to)))
}

/** Visits the leaves that two types have in common: members by their name, and elements by their index. */
export function pairLeaves(
  from: DataType,
  to: DataType,
  visit: (from: Place, to: Place) => void,
  fromAt = 0,
  toAt = 0,
): void {
  if (from.kind === 'struct' && to.kind === 'struct') {
    for (const [index, member] of to.members.entries()) {
      const inPlace = from.members[index]
      const old = inPlace?.name === member.name ? inPlace : from.members.find(({ name }) => name === member.name)
      if (old) pairLeaves(old.type, member.type, visit, fromAt + old.offset, toAt + member.offset)
    }
  } else if (from.kind === 'array' && to.kind === 'array') {
    const [fromStride, toStride] = [sizeOf(from.element), sizeOf(to.element)]
    const end = Math.min(from.lower + from.count, to.lower + to.count)
    for (let index = Math.max(from.lower, to.lower); index < end; index++) {
      const source = fromAt + (index - from.lower) * fromStride
      pairLeaves(from.element, to.element, visit, source, toAt + (index - to.lower) * toStride)
    }
  } else if (from.kind !== 'struct' && from.kind !== 'array' && to.kind !== 'struct' && to.kind !== 'array')
    visit({ type: from, at: fromAt }, { type: to, at: toAt })
}

function convertText(from: StringType, source: Buffer, to: StringType, target: Buffer): boolean {
  const [unit, encoding] = from.wide ? ([2, 'utf16le'] as const) : ([1, 'utf8'] as const)
  let end = 0
  while (end < from.length * unit && source.readUIntLE(end, unit) !== 0) end += unit
  const own = source.subarray(0, end)
  const text = own.toString(encoding)
  if (from.wide !== to.wide && !(text.isWellFormed() && Buffer.from(text, encoding).equals(own))) return false
  const encoded = from.wide === to.wide ? own : Buffer.from(text, to.wide ? 'utf16le' : 'utf8')
  if (encoded.length >= target.length) return false
  target.fill(0).set(encoded)
  return true
}

function storeReal(name: ElementaryName, value: number | bigint, target: DataView, at: number): boolean {
  const stored = name === 'REAL' ? Math.fround(Number(value)) : Number(value)
  if (typeof value === 'bigint' ? BigInt(stored) !== value : !Object.is(stored, value)) return false
  if (name === 'REAL') target.setFloat32(at, stored, true)
  else target.setFloat64(at, stored, true)
  return true
}

function storeWhole(name: ElementaryName, value: number | bigint, target: DataView, at: number): boolean {
  const size = sizeOf({ kind: 'elementary', name })
  const least = storageOf[name].startsWith('int') ? -(2 ** (size * 8 - 1)) : 0
  const beyond = name === 'BOOL' ? 2 : name === 'CHAR' ? 128 : least === 0 ? 2 ** (size * 8) : -least
  if ((typeof value === 'number' && !Number.isInteger(value)) || value < least || value >= beyond) return false
  if (size === 8) target.setBigUint64(at, BigInt(value), true)
  else if (size === 4) target.setUint32(at, Number(value), true)
  else if (size === 2) target.setUint16(at, Number(value), true)
  else target.setUint8(at, Number(value))
  return true
}

/** Stores a value in another type if that holds it exactly. Otherwise it changes nothing, and answers false. */
export function convertLeaf(from: Place, source: DataView, to: Place, target: DataView): boolean {
  if (isSameLeaf(from.type, to.type)) {
    for (let byte = sizeOf(to.type) - 1; byte >= 0; byte--)
      target.setUint8(to.at + byte, source.getUint8(from.at + byte))
    return true
  }
  if (from.type.kind === 'string' && to.type.kind === 'string') {
    const [text, room] = [bytesOf(source, from.at, sizeOf(from.type)), bytesOf(target, to.at, sizeOf(to.type))]
    return convertText(from.type, text, to.type, room)
  }
  if (from.type.kind === 'string' || to.type.kind === 'string' || !mayConvert(from.type, to.type)) return false
  const read = readValue(from.type, source, from.at)
  const value = typeof read === 'bigint' ? read : Number(read)
  const { name } = to.type
  const family = familyOf(to.type)
  if (family === 'real') return storeReal(name, value, target, to.at)
  if (family === 'truth' || family === 'whole' || family === 'character') return storeWhole(name, value, target, to.at)
  const [ns, unit] = [BigInt(value) * (nanosecondsPer[from.type.name] ?? 1n), nanosecondsPer[name] ?? 1n]
  return ns % (name.endsWith('DATE') ? dayNs : unit) === 0n && storeWhole(name, ns / unit, target, to.at)
}

/** Whether every value of the first type converts. Bytes of these patterns are the large, the negative and the odd ones. */
export function alwaysFits(from: LeafType, to: LeafType): boolean {
  const target = viewOf(new Uint8Array(sizeOf(to)))
  return [0x7f, 0x81, 0xd8].every((byte) =>
    convertLeaf({ type: from, at: 0 }, viewOf(new Uint8Array(sizeOf(from)).fill(byte)), { type: to, at: 0 }, target),
  )
}
