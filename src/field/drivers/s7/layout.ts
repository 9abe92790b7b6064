import { alignUp, type DataType, type ElementaryType, sizeOf, type StringType } from '../../../ports/types.ts'

/** How a type lies in a CPU: as a row of equal elements, of which a plain value has one. All sizes are in bits. */
export interface Layout {
  element: ElementaryType | StringType
  count: number
  elementBits: number
  /** From the start of one element to that of the next. */
  strideBits: number
  bits: number
}

/** The bytes of one character. The maximum length and the present length, which come first, have this size too. */
export const unitOf = ({ wide }: StringType): number => (wide ? 2 : 1)

export function layoutOf(type: DataType): Layout {
  let [inner, count] = [type, 1]
  for (; inner.kind === 'array'; inner = inner.element) count *= inner.count
  // A channel cannot be a struct.
  const element = inner as Layout['element']
  const isString = element.kind === 'string'
  const elementBits = isString
    ? 8 * (element.length + 2) * unitOf(element)
    : element.name === 'BOOL'
      ? 1
      : 8 * sizeOf(element)
  const strideBits = isString ? alignUp(elementBits, 16) : elementBits
  return { element, count, elementBits, strideBits, bits: (count - 1) * strideBits + elementBits }
}

const otherFormats: Record<string, string> = {
  DATE: 'an S7 DATE counts days since 1990; use the type UINT',
  DT: 'an S7 DATE_AND_TIME is eight bytes of BCD; use the type ARRAY[0..7] OF BYTE',
  LDATE: 'an S7 CPU has no LDATE; use the type LDT',
}

/** Why a CPU has no such type, or stores it in another way. */
export function typeProblem(type: DataType): string | undefined {
  if (type.kind === 'elementary') return otherFormats[type.name]
  if (type.kind === 'string') {
    const most = type.wide ? 16_382 : 254
    return type.length > most ? `an S7 CPU holds at most ${most} characters in this string; shorten it` : undefined
  }
  if (type.kind !== 'array') return undefined
  const row = layoutOf(type.element)
  if (type.element.kind === 'array' && (row.count * row.strideBits) % 16 !== 0)
    return 'a CPU may pad rows that do not fill whole words; declare one channel for each row of this array'
  return typeProblem(type.element)
}
