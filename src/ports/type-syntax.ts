import { didYouMean } from '../resources/suggestion.ts'
import { PortError } from './port-error.ts'
import { elementary, sizeOf, storageOf, type DataType, type ElementaryName } from './types.ts'

export const maxTypeBytes = 1024 * 1024
export const maxStringLength = 32_767
const defaultStringLength = 80

const longNames = new Map([
  ['TIME_OF_DAY', 'TOD'],
  ['DATE_AND_TIME', 'DT'],
  ['LTIME_OF_DAY', 'LTOD'],
  ['LDATE_AND_TIME', 'LDT'],
])

function arrayOf(element: DataType, bounds: string): DataType {
  const match = /^\s*(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})\s*$/.exec(bounds)
  const [lower, upper] = [Number(match?.[1]), Number(match?.[2])]
  if (!(lower <= upper)) throw new PortError('Invalid', `"${bounds}" are no array bounds; write them like 0..9`)
  const type: DataType = { kind: 'array', element, lower, count: upper - lower + 1 }
  if (sizeOf(type) > maxTypeBytes) throw new PortError('Invalid', 'the array is larger than 1 MiB; make it smaller')
  return type
}

/** Reads `DINT`, `STRING[20]`, `ARRAY[1..3, 0..1] OF REAL` or the name of one of `structs`. Throws `PortError`. */
export function parseType(text: string, structs: ReadonlyMap<string, DataType> = new Map()): DataType {
  const name = text.trim()
  const [, dimensions, element] = /^ARRAY\s*\[([^\]]*)\]\s*OF\s(.+)$/is.exec(name) ?? []
  if (dimensions !== undefined && element)
    return dimensions.split(',').reduceRight(arrayOf, parseType(element, structs))

  const string = /^(W?)STRING\s*(?:\[\s*(\d+)\s*\]|\(\s*(\d+)\s*\))?$/i.exec(name)
  if (string) {
    const length = Number(string[2] ?? string[3] ?? defaultStringLength)
    if (length < 1 || length > maxStringLength) {
      throw new PortError('Invalid', `a string holds 1 to ${maxStringLength} characters, not ${length}`)
    }
    return { kind: 'string', wide: string[1] !== '', length }
  }

  const known = longNames.get(name.toUpperCase()) ?? name.toUpperCase()
  if (Object.hasOwn(storageOf, known)) return elementary(known as ElementaryName)
  const struct = structs.get(name)
  if (struct) return struct
  const remedy =
    didYouMean(name, [...structs.keys(), ...Object.keys(storageOf), 'STRING', 'WSTRING']) ||
    '; use an IEC type such as BOOL, DINT, REAL, STRING[20] or ARRAY[0..9] OF INT, or a struct declared before it'
  throw new PortError('Invalid', `there is no type "${name}"${remedy}`)
}
