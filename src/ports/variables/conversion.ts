import {
  type DataType,
  type ElementaryName,
  type Leaf,
  sizeOf,
  storageOf,
  storageSizes,
  type StringType,
} from '../types.ts'
import { bytesOf, readers, viewOf } from '../values.ts'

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

/** Stores a value in another type if that holds it exactly. Otherwise it changes nothing, and answers false. */
export type Converter = (source: DataView, fromAt: number, target: DataView, toAt: number) => boolean
type Store = (value: number | bigint, target: DataView, at: number) => boolean

function storeOfReal(name: ElementaryName): Store {
  const isShort = name === 'REAL'
  return (value, target, at) => {
    const stored = isShort ? Math.fround(Number(value)) : Number(value)
    if (typeof value === 'bigint' ? BigInt(stored) !== value : !Object.is(stored, value)) return false
    if (isShort) target.setFloat32(at, stored, true)
    else target.setFloat64(at, stored, true)
    return true
  }
}

function storeOfWhole(name: ElementaryName): Store {
  const size = storageSizes[storageOf[name]]
  const least = storageOf[name].startsWith('int') ? -(2 ** (size * 8 - 1)) : 0
  const beyond = name === 'BOOL' ? 2 : name === 'CHAR' ? 128 : least + 2 ** (size * 8)
  return (value, target, at) => {
    if ((typeof value === 'number' && !Number.isInteger(value)) || value < least || value >= beyond) return false
    if (size === 8) target.setBigUint64(at, BigInt(value), true)
    else if (size === 4) target.setUint32(at, Number(value), true)
    else if (size === 2) target.setUint16(at, Number(value), true)
    else target.setUint8(at, Number(value))
    return true
  }
}

function storeOfTime(from: ElementaryName, to: ElementaryName): Store {
  const [store, fromNs, toNs] = [storeOfWhole(to), nanosecondsPer[from] ?? 1n, nanosecondsPer[to] ?? 1n]
  const stepNs = to.endsWith('DATE') ? dayNs : toNs
  return (value, target, at) => {
    const ns = BigInt(value) * fromNs
    return ns % stepNs === 0n && store(ns / toNs, target, at)
  }
}

function makeConverter(from: LeafType, to: LeafType): Converter {
  const [fromSize, toSize] = [sizeOf(from), sizeOf(to)]
  if (isSameLeaf(from, to))
    return (source, fromAt, target, toAt) => {
      for (let byte = 0; byte < toSize; byte++) target.setUint8(toAt + byte, source.getUint8(fromAt + byte))
      return true
    }
  if (from.kind === 'string' && to.kind === 'string')
    return (source, fromAt, target, toAt) =>
      convertText(from, bytesOf(source, fromAt, fromSize), to, bytesOf(target, toAt, toSize))
  if (from.kind === 'string' || to.kind === 'string' || !mayConvert(from, to)) return () => false
  const [read, family] = [readers[storageOf[from.name]], familyOf(to)]
  const isTime = family === 'duration' || family === 'date' || family === 'time of day'
  const store = isTime ? storeOfTime(from.name, to.name) : (family === 'real' ? storeOfReal : storeOfWhole)(to.name)
  return (source, fromAt, target, toAt) => {
    const value = read(source, fromAt)
    return store(typeof value === 'bigint' ? value : Number(value), target, toAt)
  }
}

const converters = new WeakMap<LeafType, WeakMap<LeafType, Converter>>()

/** The elements of an array share one, so that a task converts many between two cycles. */
export function converterOf(from: LeafType, to: LeafType): Converter {
  const known = converters.get(from) ?? new WeakMap<LeafType, Converter>()
  const converter = known.get(to)
  if (converter) return converter
  converters.set(from, known.set(to, makeConverter(from, to)))
  return converterOf(from, to)
}

export const convertLeaf = (from: Place, source: DataView, to: Place, target: DataView): boolean =>
  converterOf(from.type, to.type)(source, from.at, target, to.at)

/** Whether every value of the first type converts. Bytes of these patterns are the large, the negative and the odd ones. */
export function alwaysFits(from: LeafType, to: LeafType): boolean {
  const target = viewOf(new Uint8Array(sizeOf(to)))
  return [0x7f, 0x81, 0xd8].every((byte) =>
    convertLeaf({ type: from, at: 0 }, viewOf(new Uint8Array(sizeOf(from)).fill(byte)), { type: to, at: 0 }, target),
  )
}
