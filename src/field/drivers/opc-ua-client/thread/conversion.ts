import { DataType as UaType, Variant, VariantArrayType } from 'node-opcua-variant'
import {
  type DataType,
  elementary,
  type ElementaryName,
  formatType,
  sizeOf,
  storageOf,
} from '../../../../ports/types.ts'
import type { Value } from '../../../../ports/values.ts'
import { fromWords, toWords, uaTypes } from '../../../opc-ua/built-in-types.ts'
import type { Reading } from '../thread-service.ts'

/** What a variable on the server holds. */
export interface NodeType {
  builtIn: UaType
  isArray: boolean
}

const plainNames = ['BOOL', 'SINT', 'INT', 'DINT', 'LINT', 'USINT', 'UINT', 'UDINT', 'ULINT', 'REAL', 'LREAL'] as const

/** The IEC type that holds every value of a built-in type. */
export const iecNames = new Map<UaType, ElementaryName>([
  ...plainNames.map((name) => [uaTypes[storageOf[name]], name] as const),
  [UaType.DateTime, 'LDT'],
])

const nanosecondsPerTick: Partial<Record<ElementaryName, bigint>> = {
  DT: 10n ** 9n,
  DATE: 10n ** 9n,
  LDT: 1n,
  LDATE: 1n,
}
/** OPC UA says "no time" with the start of its calendar, and IEC 61131-3 with zero. */
const noTimeMs = Date.UTC(1601, 0, 1)

export const isText = (type: UaType): boolean => type === UaType.String || type === UaType.LocalizedText
const itemTypeOf = (type: DataType): DataType => (type.kind === 'array' ? type.element : type)

export const nodeTypeOf = ({ dataType, arrayType }: Variant): NodeType => ({
  builtIn: dataType,
  isArray: arrayType !== VariantArrayType.Scalar,
})

/** For a variable that takes any type. */
export function nodeTypeFor(type: DataType): NodeType {
  const item = itemTypeOf(type)
  const builtIn = item.kind === 'elementary' ? uaTypes[storageOf[item.name]] : UaType.String
  return { builtIn, isArray: type.kind === 'array' }
}

/** A ByteString counts as an array of bytes. */
export const unpacked = (node: NodeType): NodeType =>
  node.builtIn === UaType.ByteString && !node.isArray ? { builtIn: UaType.Byte, isArray: true } : node

/** The elements of an array, or else the one value, with exact 64-bit integers and plain texts. */
export function itemsOf(variant: Variant): unknown[] {
  const { dataType, value } = variant as { dataType: UaType; value: unknown }
  const items = unpacked(nodeTypeOf(variant)).isArray ? Array.from((value ?? []) as ArrayLike<unknown>) : [value]
  if (dataType === UaType.Int64 || dataType === UaType.UInt64)
    return items.map((each) => fromWords(dataType, each as number[]))
  if (dataType === UaType.LocalizedText) return items.map((each) => (each as { text?: string } | null)?.text ?? '')
  return dataType === UaType.String ? items.map((each) => each ?? '') : items
}

function mismatch(type: DataType, node: NodeType): string | undefined {
  const [item, { builtIn, isArray }] = [itemTypeOf(type), unpacked(node)]
  const isAlike =
    item.kind !== 'elementary'
      ? isText(builtIn)
      : builtIn === UaType.DateTime
        ? item.name in nanosecondsPerTick
        : iecNames.has(builtIn) && (builtIn === UaType.Boolean) === (item.name === 'BOOL')
  if (isAlike && isArray === (type.kind === 'array')) return undefined
  const found = `${node.isArray ? 'array of ' : ''}${UaType[node.builtIn]}`
  return `the variable has the type ${found}, which does not match ${formatType(type)}; change the channel's type`
}

/** The same number in another type, if there is one. Only a float is ever rounded, and only to a shorter float. */
function fit(value: number | bigint, from: ElementaryName, to: ElementaryName): number | bigint | undefined {
  if (to === 'REAL' || to === 'LREAL') {
    const stored = to === 'REAL' ? Math.fround(Number(value)) : Number(value)
    if (from === 'REAL' || from === 'LREAL')
      return Number.isFinite(stored) === Number.isFinite(value) ? stored : undefined
    return BigInt(stored) === BigInt(value) ? stored : undefined
  }
  if (typeof value === 'number' && !Number.isInteger(value)) return undefined
  const [whole, bits] = [BigInt(value), sizeOf(elementary(to)) * 8]
  const wrapped = storageOf[to].startsWith('u') ? BigInt.asUintN(bits, whole) : BigInt.asIntN(bits, whole)
  return wrapped !== whole ? undefined : bits === 64 ? whole : Number(whole)
}

function fromItem(item: DataType, builtIn: UaType, given: unknown): Value | undefined {
  if (item.kind === 'string') {
    const text = given as string
    return (item.wide ? text.length : Buffer.byteLength(text)) > item.length || text.includes('\0') ? undefined : text
  }
  if (item.kind !== 'elementary' || item.name === 'BOOL') return Boolean(given)
  if (!(given instanceof Date)) return fit(given as number | bigint, iecNames.get(builtIn) ?? item.name, item.name)
  const ms = given.getTime() > noTimeMs ? given.getTime() : 0
  return fit((BigInt(ms) * 10n ** 6n) / (nanosecondsPerTick[item.name] ?? 1n), 'LINT', item.name)
}

function toItem(item: DataType, builtIn: UaType, value: Value): unknown {
  if (builtIn === UaType.LocalizedText) return { text: value }
  if (item.kind !== 'elementary' || typeof value === 'boolean') return value
  const number = value as number | bigint
  if (builtIn === UaType.DateTime)
    return new Date(Number((BigInt(number) * (nanosecondsPerTick[item.name] ?? 1n)) / 10n ** 6n))
  const fitted = fit(number, item.name, iecNames.get(builtIn) ?? item.name)
  return typeof fitted === 'bigint' ? toWords(fitted) : fitted
}

/** No cause quotes the value, since each new text is a write to the API. */
export function readingOf(type: DataType, variant: Variant): Reading {
  if (variant.dataType === UaType.Null) return { cause: 'the variable has no value' }
  const cause = mismatch(type, nodeTypeOf(variant))
  if (cause) return { cause }
  if ((variant.dimensions?.length ?? 0) > 1) return { cause: 'the array has more than one dimension' }
  const given = itemsOf(variant)
  if (type.kind === 'array' && given.length !== type.count)
    return { cause: `the array on the server does not have ${type.count} elements; change the channel's type` }
  const items = given.map((each) => fromItem(itemTypeOf(type), variant.dataType, each))
  if (items.includes(undefined))
    return { cause: `the ${UaType[variant.dataType]} does not fit ${formatType(type)}; change the channel's type` }
  return { value: (type.kind === 'array' ? items : items[0]) as Value }
}

/** The value in the variable's own type, or why it cannot be given in that. */
export function variantOf(type: DataType, value: Value, node: NodeType): Variant | string {
  const cause = mismatch(type, node)
  if (cause) return cause
  const { builtIn, isArray } = unpacked(node)
  const items = (isArray ? (value as Value[]) : [value]).map((each) => toItem(itemTypeOf(type), builtIn, each))
  if (items.includes(undefined)) return `the value does not fit the variable's type ${UaType[builtIn]}`
  const dataType = node.builtIn
  if (node.isArray) return new Variant({ dataType, arrayType: VariantArrayType.Array, value: items })
  const scalar = isArray ? Buffer.from(items as number[]) : items[0]
  return new Variant({ dataType, arrayType: VariantArrayType.Scalar, value: scalar })
}
