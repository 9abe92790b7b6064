import { DataType as UaType } from 'node-opcua-variant'
import type { Storage } from '../../ports/types.ts'

/** The built-in type of OPC UA that stores a value in the same way. */
export const uaTypes: Record<Storage, UaType> = {
  bool: UaType.Boolean,
  int8: UaType.SByte,
  uint8: UaType.Byte,
  int16: UaType.Int16,
  uint16: UaType.UInt16,
  int32: UaType.Int32,
  uint32: UaType.UInt32,
  int64: UaType.Int64,
  uint64: UaType.UInt64,
  float32: UaType.Float,
  float64: UaType.Double,
}

/** The library keeps a 64-bit integer as its high and its low word, both without a sign. */
export const toWords = (value: bigint): number[] => [
  Number(BigInt.asUintN(32, value >> 32n)),
  Number(BigInt.asUintN(32, value)),
]

export function fromWords(type: UaType, [high = 0, low = 0]: readonly number[]): bigint {
  const bits = (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0)
  return type === UaType.Int64 ? BigInt.asIntN(64, bits) : bits
}
