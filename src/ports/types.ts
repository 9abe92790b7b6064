/** How an elementary type is stored, always little-endian. */
export const storageSizes = {
  bool: 1,
  int8: 1,
  uint8: 1,
  int16: 2,
  uint16: 2,
  int32: 4,
  uint32: 4,
  int64: 8,
  uint64: 8,
  float32: 4,
  float64: 8,
} as const
export type Storage = keyof typeof storageSizes

/** TIME and TOD count milliseconds, DATE and DT seconds since 1970, and their long forms nanoseconds. */
export const storageOf = {
  BOOL: 'bool',
  SINT: 'int8',
  INT: 'int16',
  DINT: 'int32',
  LINT: 'int64',
  USINT: 'uint8',
  UINT: 'uint16',
  UDINT: 'uint32',
  ULINT: 'uint64',
  BYTE: 'uint8',
  WORD: 'uint16',
  DWORD: 'uint32',
  LWORD: 'uint64',
  REAL: 'float32',
  LREAL: 'float64',
  CHAR: 'uint8',
  WCHAR: 'uint16',
  TIME: 'int32',
  DATE: 'uint32',
  TOD: 'uint32',
  DT: 'uint32',
  LTIME: 'int64',
  LDATE: 'int64',
  LTOD: 'int64',
  LDT: 'int64',
} as const satisfies Record<string, Storage>
export type ElementaryName = keyof typeof storageOf

export interface ElementaryType {
  kind: 'elementary'
  name: ElementaryName
}

/** At most `length` bytes of UTF-8, or if `wide` units of UTF-16, and then a NUL. */
export interface StringType {
  kind: 'string'
  wide: boolean
  length: number
}

/** One dimension. More are arrays of arrays. */
export interface ArrayType {
  kind: 'array'
  element: DataType
  lower: number
  count: number
}

export interface Member {
  name: string
  type: DataType
  offset: number
}

export interface StructType {
  kind: 'struct'
  name: string
  members: Member[]
  size: number
}

/** JSON. Memory is laid out as a C compiler would: in declared order, each part aligned to its own size. */
export type DataType = ElementaryType | StringType | ArrayType | StructType

export function elementary(name: ElementaryName): ElementaryType {
  return { kind: 'elementary', name }
}

export function alignUp(offset: number, alignment: number): number {
  return Math.ceil(offset / alignment) * alignment
}

export function sizeOf(type: DataType): number {
  switch (type.kind) {
    case 'elementary':
      return storageSizes[storageOf[type.name]]
    case 'string':
      return (type.length + 1) * (type.wide ? 2 : 1)
    case 'array':
      return type.count * sizeOf(type.element)
    case 'struct':
      return type.size
  }
}

export function alignmentOf(type: DataType): number {
  switch (type.kind) {
    case 'elementary':
      return sizeOf(type)
    case 'string':
      return type.wide ? 2 : 1
    case 'array':
      return alignmentOf(type.element)
    case 'struct':
      return type.members.reduce((widest, member) => Math.max(widest, alignmentOf(member.type)), 1)
  }
}

/** Gives each item its offset. `size` includes the padding at the end. */
export function placeInOrder<T extends { type: DataType }>(
  items: readonly T[],
): { placed: (T & { offset: number })[]; size: number } {
  let end = 0
  let widest = 1
  const placed = items.map((item) => {
    const alignment = alignmentOf(item.type)
    const offset = alignUp(end, alignment)
    end = offset + sizeOf(item.type)
    widest = Math.max(widest, alignment)
    return { ...item, offset }
  })
  return { placed, size: alignUp(end, widest) }
}

export function structOf(name: string, members: readonly { name: string; type: DataType }[]): StructType {
  const { placed, size } = placeInOrder(members.map((member) => ({ name: member.name, type: member.type })))
  return { kind: 'struct', name, members: placed, size }
}

/** The type as a manifest spells it. */
export function formatType(type: DataType): string {
  switch (type.kind) {
    case 'string':
      return `${type.wide ? 'WSTRING' : 'STRING'}[${type.length}]`
    case 'array':
      return `ARRAY[${type.lower}..${type.lower + type.count - 1}] OF ${formatType(type.element)}`
    default:
      return type.name
  }
}

export interface Leaf {
  /** What follows the port's name, such as `.Axes[2].Speed`. */
  suffix: string
  type: ElementaryType | StringType
  offset: number
}

/** Every elementary value and string within a type, in memory order. */
export function* leavesOf(type: DataType, offset = 0, suffix = ''): Generator<Leaf> {
  if (type.kind === 'struct') {
    for (const member of type.members) yield* leavesOf(member.type, offset + member.offset, `${suffix}.${member.name}`)
  } else if (type.kind === 'array') {
    const stride = sizeOf(type.element)
    for (let index = 0; index < type.count; index++) {
      yield* leavesOf(type.element, offset + index * stride, `${suffix}[${type.lower + index}]`)
    }
  } else yield { suffix, type, offset }
}
