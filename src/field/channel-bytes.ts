import { type DataType, formatType, sizeOf, storageOf } from '../ports/types.ts'
import { readValue, type Value, viewOf, writeValue } from '../ports/values.ts'
import type { IoChannel } from '../protocol/parts/io-device.ts'

/** A number made to fit a type: rounded if that is an integer, and held within its range. */
export function fitted(type: DataType, value: number): Value {
  if (type.kind !== 'elementary' || storageOf[type.name].startsWith('float')) return value
  const bits = sizeOf(type) * 8
  const [least, most] = storageOf[type.name].startsWith('u')
    ? [0n, (1n << BigInt(bits)) - 1n]
    : [-(1n << BigInt(bits - 1)), (1n << BigInt(bits - 1)) - 1n]
  const whole = value <= Number(least) ? least : value >= Number(most) ? most : BigInt(Math.round(value) || 0)
  return bits === 64 ? whole : Number(whole)
}

/** Unlike `writeValue` it takes any float, since a sensor may well say NaN. */
export function storeValue(type: DataType, view: DataView, offset: number, value: Value): void {
  if (type.kind === 'array')
    (value as Value[]).forEach((each, index) =>
      storeValue(type.element, view, offset + index * sizeOf(type.element), each),
    )
  else if (formatType(type) === 'REAL') view.setFloat32(offset, value as number, true)
  else if (formatType(type) === 'LREAL') view.setFloat64(offset, value as number, true)
  else writeValue(type, view, offset, value)
}

/** Lays a channel into little-endian bytes. */
export function packChannel({ raw, bit }: IoChannel, bytes: Buffer, offset: number, value: Value): void {
  if (bit === undefined) return storeValue(raw, viewOf(bytes), offset, value)
  const at = offset + (bit >> 3)
  bytes[at] = (bytes.readUInt8(at) & ~(1 << (bit & 7))) | (Number(value) << (bit & 7))
}

export function unpackChannel({ raw, bit }: IoChannel, bytes: Buffer, offset: number): Value {
  return bit === undefined
    ? readValue(raw, viewOf(bytes), offset)
    : (bytes.readUInt8(offset + (bit >> 3)) & (1 << (bit & 7))) !== 0
}
