import { type Storage, storageSizes } from '../../../ports/types.ts'
import { readers, type Value, viewOf } from '../../../ports/values.ts'
import { type ScalarType, scalarOf, type ValueType } from '../entry.ts'
import { halvesOf, type MetricValue, unsignedOf } from './payload.ts'

/** Sparkplug's numbers for the types. */
export const datatypes: Record<ValueType, number> = {
  int8: 1,
  int16: 2,
  int32: 3,
  int64: 4,
  uint8: 5,
  uint16: 6,
  uint32: 7,
  uint64: 8,
  float32: 9,
  float64: 10,
  bool: 11,
  string: 12,
  'int8[]': 22,
  'int16[]': 23,
  'int32[]': 24,
  'int64[]': 25,
  'uint8[]': 26,
  'uint16[]': 27,
  'uint32[]': 28,
  'uint64[]': 29,
  'float32[]': 30,
  'float64[]': 31,
  'bool[]': 32,
  'string[]': 33,
}

/** Both of the processors that we run on are little-endian, as Sparkplug's arrays are. */
const typedArrays = {
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  uint64: BigUint64Array,
  float32: Float32Array,
  float64: Float64Array,
}

/** The number of booleans comes first, and then their bits, from the highest of each byte down. */
function packBits(values: Value[]): Buffer {
  const bytes = Buffer.alloc(4 + Math.ceil(values.length / 8))
  bytes.writeUInt32LE(values.length)
  values.forEach((isSet, index) => {
    const at = 4 + (index >> 3)
    if (isSet) bytes.writeUInt8(bytes.readUInt8(at) | (0x80 >> (index & 7)), at)
  })
  return bytes
}

function unpackBits(bytes: Buffer): Value[] | undefined {
  const count = bytes.length >= 4 ? bytes.readUInt32LE() : -1
  if (count < 0 || bytes.length !== 4 + Math.ceil(count / 8)) return undefined
  return Array.from(
    { length: count },
    (_none, index) => (bytes.readUInt8(4 + (index >> 3)) & (0x80 >> (index & 7))) > 0,
  )
}

function pack(type: ScalarType, values: Value[]): Uint8Array {
  if (type === 'bool') return packBits(values)
  if (type === 'string') return Buffer.from((values as string[]).map((text) => `${text}\0`).join(''))
  return new Uint8Array(new typedArrays[type](values as never).buffer)
}

function unpack(type: ScalarType, bytes: Buffer): Value[] | undefined {
  if (type === 'bool') return unpackBits(bytes)
  if (type === 'string') return bytes.at(-1) === 0 ? bytes.toString().split('\0').slice(0, -1) : undefined
  const [size, view] = [storageSizes[type], viewOf(bytes)]
  if (bytes.length % size !== 0) return undefined
  return Array.from({ length: bytes.length / size }, (_none, index) => readers[type](view, index * size))
}

export function putValue(metric: MetricValue, type: ValueType, value: Value): void {
  if (typeof value === 'number') {
    if (type === 'float32') metric.floatValue = value
    else if (type === 'float64') metric.doubleValue = value
    // Some hosts refuse a negative number that is extended beyond its own width.
    else metric.intValue = type === 'int8' ? value & 0xff : type === 'int16' ? value & 0xffff : value >>> 0
  } else if (typeof value === 'boolean') metric.booleanValue = value
  else if (typeof value === 'bigint') metric.longValue = halvesOf(value)
  else if (typeof value === 'string') metric.stringValue = value
  else metric.bytesValue = pack(scalarOf(type), value as Value[])
}

/** A negative number comes in its own width or in that of its field. One that fits neither stays too large. */
function integerIn({ intValue, longValue }: MetricValue, type: Storage): bigint | undefined {
  if (intValue === undefined && !longValue) return undefined
  const [unsigned, fieldBits] = longValue ? [unsignedOf(longValue), 64] : [BigInt(intValue ?? 0), 32]
  if (type.startsWith('u')) return unsigned
  const ownBits = longValue ? 64 : Math.min(32, storageSizes[type] * 8)
  return BigInt.asIntN(unsigned >> BigInt(ownBits) === 0n ? ownBits : fieldBits, unsigned)
}

/** Answers nothing if the metric carries no value of that type. The range is the port's to check. */
export function valueIn(metric: MetricValue, type: ValueType): Value | undefined {
  const scalar = scalarOf(type)
  if (scalar !== type) return metric.bytesValue && unpack(scalar, Buffer.from(metric.bytesValue))
  if (scalar === 'bool') return metric.booleanValue
  if (scalar === 'string') return metric.stringValue
  return scalar.startsWith('float') ? (metric.floatValue ?? metric.doubleValue) : integerIn(metric, scalar)
}
