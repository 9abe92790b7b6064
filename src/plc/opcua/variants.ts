import { BinaryStream } from 'node-opcua-binary-stream'
import { OpaqueStructure } from 'node-opcua-extension-object'
import { type NodeId, sameNodeId } from 'node-opcua-nodeid'
import { DataType as UaType, Variant, VariantArrayType } from 'node-opcua-variant'
import { storeValue } from '../../field/channel-bytes.ts'
import { fromWords, toWords, uaTypes } from '../../field/opc-ua/built-in-types.ts'
import { type ArrayType, type DataType, sizeOf, storageOf, type StructType } from '../../ports/types.ts'
import { readValue, type Value, viewOf } from '../../ports/values.ts'

type Item = Exclude<DataType, ArrayType>

/** The NodeId of a struct's binary encoding. */
export type EncodingOf = (type: StructType) => NodeId

/** The library copies a struct by handing it to its own constructor. */
class EncodedStruct extends OpaqueStructure {
  constructor({ nodeId, buffer }: Pick<OpaqueStructure, 'nodeId' | 'buffer'>) {
    super(nodeId, buffer)
  }
}

/** Arrays of arrays are one array of several dimensions. */
export function shapeOf(type: DataType): { item: Item; dimensions: number[] } {
  if (type.kind !== 'array') return { item: type, dimensions: [] }
  const { item, dimensions } = shapeOf(type.element)
  return { item, dimensions: [type.count, ...dimensions] }
}

export const uaTypeOf = (item: Item): UaType =>
  item.kind === 'elementary'
    ? uaTypes[storageOf[item.name]]
    : item.kind === 'string'
      ? UaType.String
      : UaType.ExtensionObject

const product = (numbers: readonly number[]): number => numbers.reduce((all, each) => all * each, 1)

const flattened = (value: Value, depth: number): Value[] =>
  depth === 0 ? [value] : (value as Value[]).flatMap((each) => flattened(each, depth - 1))

function nested(items: Value[], [count = 0, ...inner]: readonly number[]): Value {
  if (inner.length === 0) return items
  const stride = product(inner)
  return Array.from({ length: count }, (_none, index) =>
    nested(items.slice(index * stride, (index + 1) * stride), inner),
  )
}

function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4)
  bytes.writeInt32LE(value)
  return bytes
}

/** What stands before the items of an array within a struct. */
const headOf = (dimensions: readonly number[]): Buffer =>
  Buffer.concat((dimensions.length > 1 ? [dimensions.length, ...dimensions] : dimensions).map(int32))

/** In OPC UA Binary, which stores elementary values as the data space does. */
function encoded(type: DataType, value: Value): Buffer[] {
  if (type.kind === 'struct')
    return type.members.flatMap((member) =>
      encoded(member.type, (value as Record<string, Value>)[member.name] as Value),
    )
  if (type.kind === 'string') return [int32(Buffer.byteLength(value as string)), Buffer.from(value as string)]
  if (type.kind === 'array') {
    const { item, dimensions } = shapeOf(type)
    return [headOf(dimensions), ...flattened(value, dimensions.length).flatMap((each) => encoded(item, each))]
  }
  const bytes = Buffer.alloc(sizeOf(type))
  storeValue(type, viewOf(bytes), 0, value)
  return [bytes]
}

function decoded(type: DataType, stream: BinaryStream): Value {
  if (type.kind === 'struct')
    return Object.fromEntries(type.members.map((member) => [member.name, decoded(member.type, stream)]))
  if (type.kind === 'string') return stream.readString() ?? ''
  if (type.kind === 'elementary') return readValue(type, viewOf(stream.readArrayBuffer(sizeOf(type))))
  const { item, dimensions } = shapeOf(type)
  const head = headOf(dimensions)
  if (!head.equals(stream.readArrayBuffer(head.length))) throw new TypeError('the array has another length')
  return nested(
    Array.from({ length: product(dimensions) }, () => decoded(item, stream)),
    dimensions,
  )
}

function toItem(item: Item, value: Value, encodingOf: EncodingOf): unknown {
  if (item.kind === 'struct')
    return new EncodedStruct({ nodeId: encodingOf(item), buffer: Buffer.concat(encoded(item, value)) })
  return typeof value === 'bigint' ? toWords(value) : value
}

function fromItem(item: Item, given: unknown, encodingOf: EncodingOf): Value {
  if (item.kind === 'struct') {
    if (!(given instanceof OpaqueStructure) || !sameNodeId(given.nodeId, encodingOf(item)))
      throw new TypeError('it is another struct')
    const stream = new BinaryStream(given.buffer)
    const value = decoded(item, stream)
    if (stream.length !== given.buffer.length) throw new TypeError('the struct has another length')
    return value
  }
  return Array.isArray(given) ? fromWords(uaTypeOf(item), given as number[]) : ((given ?? '') as Value)
}

export function toVariant(type: DataType, value: Value, encodingOf: EncodingOf): Variant {
  const { item, dimensions } = shapeOf(type)
  const dataType = uaTypeOf(item)
  const items = flattened(value, dimensions.length).map((each) => toItem(item, each, encodingOf))
  if (dimensions.length === 0) return new Variant({ dataType, arrayType: VariantArrayType.Scalar, value: items[0] })
  return dimensions.length === 1
    ? new Variant({ dataType, arrayType: VariantArrayType.Array, value: items })
    : new Variant({ dataType, arrayType: VariantArrayType.Matrix, dimensions, value: items })
}

/** `undefined` for a variant of another type or shape. A ByteString stands for an array of bytes. */
export function fromVariant(type: DataType, variant: Variant, encodingOf: EncodingOf): Value | undefined {
  const { item, dimensions } = shapeOf(type)
  const isBytes = variant.dataType === UaType.ByteString && variant.arrayType === VariantArrayType.Scalar
  const isList = isBytes || variant.arrayType !== VariantArrayType.Scalar
  if ((isBytes ? UaType.Byte : variant.dataType) !== uaTypeOf(item) || isList !== dimensions.length > 0)
    return undefined
  try {
    if (!isList) return fromItem(item, variant.value, encodingOf)
    const items = Array.from((variant.value ?? []) as ArrayLike<unknown>, (each) => fromItem(item, each, encodingOf))
    const given = variant.arrayType === VariantArrayType.Matrix ? variant.dimensions : [items.length]
    return String(given) === String(dimensions) && items.length === product(dimensions)
      ? nested(items, dimensions)
      : undefined
  } catch {
    return undefined
  }
}
