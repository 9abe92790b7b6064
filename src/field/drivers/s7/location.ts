import { type DataType, formatType } from '../../../ports/types.ts'
import type { IoChannel } from '../../../protocol/parts/io-device.ts'
import type { ChannelPlace } from '../../field-driver.ts'
import { layoutOf, typeProblem } from './layout.ts'

const examples = 'DB1.DBX4.0, DB1.DBB4, DB1.DBW4, DB1.DBD4, I0.1, QW2 or MD8'
const syntax = /^(?:P#)?%?(?:DB(\d+)\.DB|([IEQAMV]))([XBWDL]?) *(\d+)(?:\.(\d+))?$/
const areaBytes = 65_536

/** German names, and the V memory of a LOGO! or an S7-200. */
const areaAliases: Record<string, string> = { E: 'I', A: 'Q', V: 'DB1' }
const sizeLetters: Record<number, string> = { 1: 'X', 8: 'B', 16: 'W', 32: 'D', 64: 'L' }

interface Location {
  area: string
  /** What precedes the size, as the user wrote it: `DB1.DB`, or `E`. */
  prefix: string
  size: string
  byte: number
  bit: number
}

function parseLocation(text: string): Location | string {
  const [, block, letter = '', given, byte, bit] = syntax.exec(text.trim().toUpperCase()) ?? []
  if (byte === undefined) return `"${text}" is no S7 location; write it like ${examples}`
  if (block !== undefined && (Number(block) < 1 || Number(block) > 65_535))
    return 'the number of a data block is 1 to 65535'
  const area = block === undefined ? (areaAliases[letter] ?? letter) : `DB${Number(block)}`
  const [prefix, size] = [letter || `${area}.DB`, given || 'X']
  if (size === 'X' && (bit === undefined || Number(bit) > 7))
    return `"${text}" needs a bit from 0 to 7, as in ${prefix}${letter ? '' : 'X'}${byte}.0, or a size, as in ${prefix}W${byte}`
  if (size !== 'X' && bit !== undefined)
    return `"${text}" has both a size and a bit; write ${prefix}${size}${byte}, or name a bit like ${prefix}${letter ? '' : 'X'}${byte}.0`
  return { area, prefix, size, byte: Number(byte), bit: Number(bit ?? 0) }
}

function sizeProblem({ prefix, size, byte, bit }: Location, type: DataType): string | undefined {
  const { element, elementBits } = layoutOf(type)
  const own = element.kind === 'string' ? 'B' : sizeLetters[elementBits]
  // STEP 7 has no size for these, and names them by their first byte or bit.
  const isLarge = type.kind !== 'elementary' || own === 'L'
  if (size === own || (isLarge && (size === 'B' || (size === 'X' && bit === 0)))) return undefined
  const [name, bitLetter] = [formatType(type), prefix.length > 1 ? 'X' : '']
  if (own === 'X') return `${name} needs the location of a bit; write it like ${prefix}${bitLetter}${byte}.0`
  if (isLarge) return `${name} is located by its first byte; write ${prefix}B${byte}`
  return `${name} takes ${elementBits} bits; write ${prefix}${own}${byte}, or set type or rawType to what the CPU has there`
}

/** `address` and `width` count bits, so that two channels overlap only if they share one. */
export function locate({ location: text, raw }: IoChannel): ChannelPlace | string {
  if (text === undefined) return `set its location, such as ${examples}`
  const location = parseLocation(text)
  if (typeof location === 'string') return location
  const problem = typeProblem(raw) ?? sizeProblem(location, raw)
  if (problem) return problem
  const [address, width] = [8 * location.byte + location.bit, layoutOf(raw).bits]
  if (address + width > 8 * areaBytes) return `it ends beyond byte ${areaBytes - 1}, which is the last that S7 has`
  return { area: location.area, address, width }
}
