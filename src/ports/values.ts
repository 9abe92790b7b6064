import { milliseconds } from '../resources/duration.ts'
import { didYouMean } from '../resources/suggestion.ts'
import { PortError } from './port-error.ts'
import {
  formatType,
  sizeOf,
  storageOf,
  storageSizes,
  type ArrayType,
  type DataType,
  type ElementaryName,
  type Storage,
  type StringType,
  type StructType,
} from './types.ts'

/** BOOL is a boolean, the 64-bit types are bigints, and every other elementary type is a number. */
export type Value = boolean | number | bigint | string | Value[] | { [member: string]: Value }

export const readers: Record<Storage, (view: DataView, at: number) => Value> = {
  bool: (view, at) => view.getUint8(at) !== 0,
  int8: (view, at) => view.getInt8(at),
  uint8: (view, at) => view.getUint8(at),
  int16: (view, at) => view.getInt16(at, true),
  uint16: (view, at) => view.getUint16(at, true),
  int32: (view, at) => view.getInt32(at, true),
  uint32: (view, at) => view.getUint32(at, true),
  int64: (view, at) => view.getBigInt64(at, true),
  uint64: (view, at) => view.getBigUint64(at, true),
  float32: (view, at) => view.getFloat32(at, true),
  float64: (view, at) => view.getFloat64(at, true),
}

export function bytesOf(view: DataView, offset = 0, length = view.byteLength - offset): Buffer {
  return Buffer.from(view.buffer, view.byteOffset + offset, length)
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}

function readString(type: StringType, view: DataView, offset: number): string {
  const text = bytesOf(view, offset, type.length * (type.wide ? 2 : 1)).toString(type.wide ? 'utf16le' : 'utf8')
  const end = text.indexOf('\0')
  return end < 0 ? text : text.slice(0, end)
}

export function readValue(type: DataType, view: DataView, offset = 0): Value {
  switch (type.kind) {
    case 'elementary':
      return readers[storageOf[type.name]](view, offset)
    case 'string':
      return readString(type, view, offset)
    case 'array': {
      const stride = sizeOf(type.element)
      return Array.from({ length: type.count }, (_, index) => readValue(type.element, view, offset + index * stride))
    }
    case 'struct':
      return Object.fromEntries(
        type.members.map((member) => [member.name, readValue(member.type, view, offset + member.offset)]),
      )
  }
}

function refuse(value: unknown, type: DataType | ElementaryName, remedy: string): never {
  const shown =
    JSON.stringify(value, (_, each: unknown) => (typeof each === 'bigint' ? Number(each) : each)) ?? 'nothing'
  const text = typeof value === 'number' || typeof value === 'bigint' ? String(value) : shown
  const name = typeof type === 'string' ? type : formatType(type)
  throw new PortError('Invalid', `${text.length > 40 ? `${text.slice(0, 40)}…` : text} does not fit ${name}; ${remedy}`)
}

function toBoolean(value: unknown): boolean {
  const text = ['boolean', 'number', 'string'].includes(typeof value) ? String(value).toLowerCase() : ''
  if (!['true', 'false', '1', '0'].includes(text)) refuse(value, 'BOOL', 'give true or false')
  return text === 'true' || text === '1'
}

function toFloat(name: ElementaryName, value: unknown): number {
  const isNumeral = typeof value === 'string' && /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(value)
  const number = typeof value === 'number' || typeof value === 'bigint' || isNumeral ? Number(value) : NaN
  const stored = name === 'REAL' ? Math.fround(number) : number
  return Number.isFinite(stored) ? stored : refuse(value, name, 'give a finite number within its range')
}

function wholeNumber(name: ElementaryName, value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return value
  if (typeof value === 'number') return Number.isSafeInteger(value) ? BigInt(value) : undefined
  if (typeof value !== 'string' || value.length > 40) return undefined
  if (/^([+-]?\d+|0x[\da-f]+)$/i.test(value)) return BigInt(value)
  if (!name.endsWith('TIME') || !/^\d+(\.\d+)?(us|ms|s|m|h)$/.test(value)) return undefined
  return wholeNumber(name, name === 'TIME' ? milliseconds(value) : Math.round(milliseconds(value) * 1e6))
}

function toInteger(name: ElementaryName, value: unknown): bigint {
  const storage = storageOf[name]
  const span = 1n << BigInt(storageSizes[storage] * 8)
  const least = storage.startsWith('u') ? 0n : -span / 2n
  const whole = wholeNumber(name, value)
  if (whole !== undefined && whole >= least && whole < least + span) return whole
  const asText = storageSizes[storage] === 8 ? ', as text if it has more than 15 digits' : ''
  return refuse(value, name, `give a whole number from ${least} to ${least + span - 1n}${asText}`)
}

function writeElementary(name: ElementaryName, view: DataView, offset: number, value: unknown): void {
  const storage = storageOf[name]
  if (storage === 'bool') view.setUint8(offset, Number(toBoolean(value)))
  else if (storage === 'float32') view.setFloat32(offset, toFloat(name, value), true)
  else if (storage === 'float64') view.setFloat64(offset, toFloat(name, value), true)
  else {
    const whole = toInteger(name, value)
    for (let byte = 0; byte < storageSizes[storage]; byte++) {
      view.setUint8(offset + byte, Number((whole >> BigInt(byte * 8)) & 0xffn))
    }
  }
}

function writeString(type: StringType, view: DataView, offset: number, value: unknown): void {
  if (typeof value !== 'string' || value.includes('\0')) refuse(value, type, 'give text without a NUL character')
  const encoded = Buffer.from(value, type.wide ? 'utf16le' : 'utf8')
  if (encoded.length >= sizeOf(type)) {
    refuse(value, type, `give at most ${type.length} ${type.wide ? 'characters' : 'bytes of UTF-8'}`)
  }
  bytesOf(view, offset, sizeOf(type)).fill(0).set(encoded)
}

/** One elementary value or string of a larger value, and where it belongs. */
type Visit = (type: Exclude<DataType, ArrayType | StructType>, offset: number, value: unknown) => void

function visitLeaves(type: DataType, offset: number, value: unknown, visit: Visit): void {
  if (type.kind === 'array') {
    if (!Array.isArray(value) || value.length !== type.count) refuse(value, type, `give a list of ${type.count} values`)
    const stride = sizeOf(type.element)
    value.forEach((element, index) => visitLeaves(type.element, offset + index * stride, element, visit))
  } else if (type.kind === 'struct') {
    if (typeof value !== 'object' || !value || Array.isArray(value))
      refuse(value, type, 'give an object of its members')
    for (const [name, given] of Object.entries(value)) {
      const member = type.members.find((each) => each.name === name)
      const hint = (): string =>
        didYouMean(
          name,
          type.members.map((each) => each.name),
        )
      if (!member) throw new PortError('Invalid', `${type.name} has no member "${name}"${hint()}`)
      visitLeaves(member.type, offset + member.offset, given, visit)
    }
  } else visit(type, offset, value)
}

/**
 * Checks a value from outside against type and range, and stores it. Numbers and booleans may be given as text, and
 * TIME as a duration. Members that a struct's value leaves out stay as they are. Throws `PortError`, maybe midway.
 * `written` hears of each run of bytes.
 */
export function writeValue(
  type: DataType,
  view: DataView,
  offset: number,
  value: unknown,
  written?: (offset: number, length: number) => void,
): void {
  visitLeaves(type, offset, value, (leaf, at, given) => {
    if (leaf.kind === 'string') writeString(leaf, view, at, given)
    else writeElementary(leaf.name, view, at, given)
    written?.(at, sizeOf(leaf))
  })
}

/** The value as a port of this type would hold it. Throws `PortError`. */
export function checkedValue(type: DataType, value: unknown): Value {
  const view = new DataView(new ArrayBuffer(sizeOf(type)))
  writeValue(type, view, 0, value)
  return readValue(type, view)
}

/** For people: a REAL gets the fewest digits that tell it apart. */
export function formatValue(type: DataType, value: Value): string {
  if (type.kind === 'array') return `[${(value as Value[]).map((each) => formatValue(type.element, each)).join(', ')}]`
  if (type.kind === 'struct') {
    const members = value as Record<string, Value>
    return `{${type.members.map(({ name, type: each }) => `${name}: ${formatValue(each, members[name] ?? '')}`).join(', ')}}`
  }
  if (typeof value === 'string' || typeof value === 'object') return JSON.stringify(value)
  if (type.kind === 'elementary' && type.name === 'REAL' && typeof value === 'number') {
    for (let digits = 1; digits <= 9; digits++) {
      const short = Number(value.toPrecision(digits))
      if (Math.fround(short) === value) return String(short)
    }
  }
  return String(value)
}
