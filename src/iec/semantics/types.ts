import { alignUp } from '../../ports/types.ts'
import type { VariableDeclaration } from '../syntax/tree.ts'

export type Machine = 'i32' | 'i64' | 'f32' | 'f64'
export type Family = 'bool' | 'bits' | 'integer' | 'real' | 'duration' | 'date' | 'timeOfDay' | 'dateAndTime' | 'enum'
export type Bounds = readonly [low: bigint, high: bigint]

/** Writes an initial value over the bytes at `offset`. */
export type Initial = (bytes: DataView, offset: number) => void

interface Sized {
  name: string
  size: number
  align: number
  /** Without it the bytes start as zero. */
  initial?: Initial
}

export interface Scalar extends Sized {
  kind: 'scalar'
  family: Family
  /** The elementary type that stores it. */
  storage: string
  machine: Machine
  signed: boolean
  /** Nanoseconds in one step of a time type. */
  unit: bigint
  subrange?: Bounds
  values?: Map<string, bigint>
  /** A bare literal, which takes its type from where it is used. */
  untyped?: boolean
}

export interface StringType extends Sized {
  kind: 'string'
  wide: boolean
  length: number
}

export interface ArrayType extends Sized {
  kind: 'array'
  low: number
  count: number
  element: Type
}

export interface Member {
  declaration: Pick<VariableDeclaration, 'name' | 'attributes'> & Partial<VariableDeclaration>
  type: Type
  offset: number
  initial?: Initial
}

export interface StructType extends Sized {
  kind: 'struct'
  members: Map<string, Member>
  /** Set for an instance of a function block. */
  block?: { key: string; fromLibrary: boolean }
}

export type Type = Scalar | StringType | ArrayType | StructType

function scalar(name: string, family: Family, size: number, signed: boolean, unit = 1n): Scalar {
  const machine = `${family === 'real' ? 'f' : 'i'}${size === 8 ? 64 : 32}` as Machine
  return { kind: 'scalar', name, storage: name, family, size, align: size, signed, machine, unit }
}

const bySize = (names: string, family: Family, signed: boolean): Scalar[] =>
  names.split(' ').map((name, index) => scalar(name, family, 2 ** index, signed))

export const integers = [
  ...bySize('SINT INT DINT LINT', 'integer', true),
  ...bySize('USINT UINT UDINT ULINT', 'integer', false),
]
export const [BOOL, REAL, LREAL] = [
  scalar('BOOL', 'bool', 1, false),
  scalar('REAL', 'real', 4, true),
  scalar('LREAL', 'real', 8, true),
]
export const [TIME, LTIME] = [scalar('TIME', 'duration', 4, true, 1_000_000n), scalar('LTIME', 'duration', 8, true)]
export const [LDATE, LTOD, LDT] = [
  scalar('LDATE', 'date', 8, true),
  scalar('LTOD', 'timeOfDay', 8, true),
  scalar('LDT', 'dateAndTime', 8, true),
]
export const [, INT, DINT, LINT, , , , ULINT] = integers as [
  Scalar,
  Scalar,
  Scalar,
  Scalar,
  Scalar,
  Scalar,
  Scalar,
  Scalar,
]
export const bitStrings = bySize('BYTE WORD DWORD LWORD', 'bits', false)
export const anyInteger: Scalar = { ...LINT, name: 'a whole number', untyped: true }
export const anyReal: Scalar = { ...LREAL, name: 'a real number', untyped: true }

const [DATE, TOD, DT] = [
  scalar('DATE', 'date', 4, false, 1_000_000_000n),
  scalar('TOD', 'timeOfDay', 4, false, 1_000_000n),
  scalar('DT', 'dateAndTime', 4, false, 1_000_000_000n),
]

const aliases: [string, Scalar][] = [
  ['TIME_OF_DAY', TOD],
  ['LTIME_OF_DAY', LTOD],
  ['DATE_AND_TIME', DT],
  ['LDATE_AND_TIME', LDT],
]
export const elementary = new Map([
  ...[BOOL, ...integers, ...bitStrings, REAL, LREAL, TIME, LTIME, DATE, LDATE, TOD, LTOD, DT, LDT].map(
    (type) => [type.name, type] as const,
  ),
  ...aliases,
])

export const isTime = (type: Type): boolean => isOf(type, 'duration', 'date', 'timeOfDay', 'dateAndTime')

/** The time type of the same kind that counts nanoseconds. */
export const longForm = ({ family }: Scalar): Scalar =>
  [LDATE, LTOD, LDT].find((type) => type.family === family) ?? LTIME

/** The characters, and a zero after them. */
export function stringType(length: number, wide: boolean): StringType {
  const unit = wide ? 2 : 1
  return {
    kind: 'string',
    name: `${wide ? 'W' : ''}STRING[${length}]`,
    wide,
    length,
    size: (length + 1) * unit,
    align: unit,
  }
}

export function arrayType(low: number, count: number, element: Type): ArrayType {
  const { size, align, initial: each } = element
  const initial: Initial | undefined =
    each &&
    ((bytes, offset) => {
      for (let index = 0; index < count; index++) each(bytes, offset + index * size)
    })
  const name = `ARRAY[${low}..${low + count - 1}] OF ${element.name}`
  return { kind: 'array', name, low, count, element, size: size * count, align, initial }
}

/** Members lie in order, each at its natural alignment. */
export function structType(name: string, fields: Omit<Member, 'offset'>[], block?: StructType['block']): StructType {
  const members = new Map<string, Member>()
  let [size, align] = [0, 1]
  for (const field of fields) {
    const offset = alignUp(size, field.type.align)
    members.set(field.declaration.name.key, { ...field, offset })
    size = offset + field.type.size
    align = Math.max(align, field.type.align)
  }
  const preset = [...members.values()].filter((member) => member.initial)
  const initial: Initial = (bytes, offset) =>
    preset.forEach((member) => member.initial?.(bytes, offset + member.offset))
  return {
    kind: 'struct',
    name,
    members,
    size: alignUp(size, align),
    align,
    block,
    ...(preset.length > 0 && { initial }),
  }
}

/** What its bits can hold, whatever its subrange. */
export function capacityOf({ family, size, signed }: Scalar): Bounds {
  const bits = BigInt(size * 8)
  if (family === 'bool') return [0n, 1n]
  return signed ? [-(1n << (bits - 1n)), (1n << (bits - 1n)) - 1n] : [0n, (1n << bits) - 1n]
}

export const within = (inner: Bounds, outer: Bounds): boolean => inner[0] >= outer[0] && inner[1] <= outer[1]

/** The type that operations on it work in: without subrange or alias. */
export function plain(type: Scalar): Scalar {
  return type.untyped || type.values ? type : (elementary.get(type.storage) ?? type)
}

export function isOf(type: Type | undefined, ...families: Family[]): type is Scalar {
  return type?.kind === 'scalar' && families.includes(type.family)
}

/** Whether a variable of one type can stand for a variable of the other. */
export function isSame(a: Type, b: Type): boolean {
  if (a.kind === 'scalar' && b.kind === 'scalar') {
    return a.storage === b.storage && a.values === b.values && String(a.subrange) === String(b.subrange)
  }
  if (a.kind === 'string' && b.kind === 'string') return a.wide === b.wide && a.length === b.length
  if (a.kind === 'array' && b.kind === 'array')
    return a.low === b.low && a.count === b.count && isSame(a.element, b.element)
  return a.kind === 'struct' && b.kind === 'struct' && a.members === b.members
}
