import type { DataType, StringType } from '../../../ports/types.ts'
import { readValue, type Value, viewOf } from '../../../ports/values.ts'
import type { IoChannel } from '../../../protocol/parts/io-device.ts'
import { storeValue } from '../../channel-bytes.ts'
import { type Layout, layoutOf, unitOf } from './layout.ts'

/** This one channel cannot be carried. The message is its cause. */
export class Unfit extends Error {}

/** The bytes that a channel lies in, wholly or in part. */
export function bytesOfChannel({ address, raw }: IoChannel): { start: number; length: number } {
  return { start: address >> 3, length: Math.ceil(((address & 7) + layoutOf(raw).bits) / 8) }
}

export const elementsOf = (value: Value): Value[] => (Array.isArray(value) ? value.flatMap(elementsOf) : [value])

function decodeString(type: StringType, bytes: Buffer): string {
  const unit = unitOf(type)
  const [most, length] = [bytes.readUIntBE(0, unit), bytes.readUIntBE(unit, unit)]
  if (length > most) throw new Unfit('the CPU has no string there, since its length exceeds its maximum length')
  if (length > type.length) throw new Unfit("the text is longer than the channel's type; declare it as the CPU does")
  const characters = bytes.subarray(2 * unit, (2 + length) * unit)
  const text = type.wide ? characters.swap16().toString('utf16le') : characters.toString('latin1')
  // A port's text ends at a NUL, with which some devices fill up theirs.
  return text.split('\0', 1).join('')
}

/** Turns numbers from the CPU's byte order into that of ports, or back. */
function swap(bytes: Buffer, { element, elementBits }: Layout): Buffer {
  if (element.kind === 'string' || elementBits <= 8) return bytes
  return elementBits === 16 ? bytes.swap16() : elementBits === 32 ? bytes.swap32() : bytes.swap64()
}

/** `bytes` are those of `bytesOfChannel`, and are used up. Throws `Unfit`. */
export function decodeChannel({ address, raw }: IoChannel, bytes: Buffer): Value {
  const layout = layoutOf(raw)
  const view = viewOf(swap(bytes, layout))
  let next = address & 7
  function decode(type: DataType): Value {
    if (type.kind === 'array') return Array.from({ length: type.count }, () => decode(type.element))
    const [byte, bit] = [next >> 3, next & 7]
    next += layout.strideBits
    if (layout.elementBits === 1) return ((view.getUint8(byte) >> bit) & 1) === 1
    return type.kind === 'string' ? decodeString(type, bytes.subarray(byte)) : readValue(type, view, byte)
  }
  return decode(raw)
}

/** The bytes of `bytesOfChannel` for anything but strings. Bits of other channels are zero. */
export function encodeNumbers(channel: IoChannel, value: Value): Buffer {
  const layout = layoutOf(channel.raw)
  const bytes = Buffer.alloc(bytesOfChannel(channel).length)
  if (layout.elementBits > 1) storeValue(channel.raw, viewOf(bytes), 0, value)
  else
    for (const [index, each] of elementsOf(value).entries()) {
      const at = (channel.address & 7) + index
      bytes[at >> 3] = bytes.readUInt8(at >> 3) | (Number(each) << (at & 7))
    }
  return swap(bytes, layout)
}

/** The present length and the characters, which follow the maximum length that the CPU declares. Throws `Unfit`. */
export function encodeString(type: StringType, text: string, declared: number): Buffer {
  if (text.length > declared) throw new Unfit('the text is longer than the maximum length that the CPU declares there')
  if (!type.wide && /[\u0100-\uffff]/.test(text))
    throw new Unfit('the text has a character outside ISO 8859-1, which only a WSTRING can hold')
  const counted = String.fromCharCode(text.length) + text
  return type.wide ? Buffer.from(counted, 'utf16le').swap16() : Buffer.from(counted, 'latin1')
}
