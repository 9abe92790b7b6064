// Between a channel's value and its registers. A coil is treated as a register that is 0 or 1.
import { type ElementaryType, formatType, sizeOf, storageOf, type StringType } from '../../ports/types.ts'
import { readers, type Value } from '../../ports/values.ts'
import { widthOf } from '../../protocol/parts/io-device.ts'
import { storeValue } from '../channel-bytes.ts'
import type { Terminal } from '../terminals.ts'

/** `bytes` are as on the wire, and the channel's first register lies at `offset`. */
export type Decoder = (bytes: Buffer, offset: number) => Value

/** One number, little-endian. It is shared, so that no value allocates. */
const scratch = new DataView(new ArrayBuffer(8))

const swapped = (word: number): number => ((word & 0xff) << 8) | (word >> 8)

/** The terminal's bit within its register as Modbus sends it. */
export const maskOf = ({ bit = 0, isByteSwapped }: Terminal): number => 1 << (isByteSwapped ? bit ^ 8 : bit)

/** Devices pad with NUL, with spaces, or with the 0xFF of erased flash. */
function textOf({ length, wide }: StringType, bytes: Buffer): string {
  if (wide) return (bytes.swap16().toString('utf16le').split('\0', 1)[0] as string).replace(/ +$/, '').toWellFormed()
  let end = bytes.indexOf(0)
  if (end < 0 || end > length) end = length
  while (bytes[end - 1] === 0x20 || bytes[end - 1] === 0xff) end--
  // The usual replacement character takes three bytes, and might not fit the port.
  return bytes.toString('utf8', 0, end).replaceAll('\uFFFD', '?')
}

const decoders = new Map<string, Decoder>()

/** Like channels share one, which then stays in the processor's cache. */
export function decoderOf(terminal: Terminal): Decoder {
  const { raw, bit, isLowFirst, isByteSwapped } = terminal
  const likeness = `${formatType(raw)} ${bit} ${isLowFirst} ${isByteSwapped} ${widthOf(terminal)}`
  if (!decoders.has(likeness)) decoders.set(likeness, newDecoder(terminal))
  return decoders.get(likeness) as Decoder
}

function newDecoder(terminal: Terminal): Decoder {
  const { raw, bit, isLowFirst, isByteSwapped = false } = terminal
  const width = widthOf(terminal)
  if (raw.kind === 'string')
    return (bytes, offset) => {
      const copy = Buffer.from(bytes.subarray(offset, offset + 2 * width))
      return textOf(raw, isByteSwapped ? copy.swap16() : copy)
    }
  const storage = storageOf[(raw as ElementaryType).name]
  if (storage === 'bool') {
    // Any register that is not zero is true.
    const mask = bit === undefined ? 0xffff : maskOf(terminal)
    return (bytes, offset) => (wordAt(bytes, offset) & mask) !== 0
  }
  if (storage === 'uint16' && !isByteSwapped) return wordAt
  const read = readers[storage]
  return (bytes, offset) => {
    for (let index = 0; index < width; index++)
      scratch.setUint16(2 * (isLowFirst ? index : width - 1 - index), wordAt(bytes, offset + 2 * index), !isByteSwapped)
    return read(scratch, 0)
  }
}

function wordAt(bytes: Buffer, offset: number): number {
  return ((bytes[offset] as number) << 8) | (bytes[offset + 1] as number)
}

function storeText({ wide }: StringType, text: string, cells: Uint16Array, isByteSwapped?: boolean): void {
  const bytes = Buffer.alloc(2 * cells.length)
  bytes.write(text, wide ? 'utf16le' : 'utf8')
  if (wide) bytes.swap16()
  for (let index = 0; index < cells.length; index++) {
    const word = wordAt(bytes, 2 * index)
    cells[index] = isByteSwapped ? swapped(word) : word
  }
}

/** `cells` are the terminal's registers. A terminal that is one bit leaves the other bits as they are. */
export function encode(terminal: Terminal, value: Value, cells: Uint16Array): void {
  const { raw, bit, isLowFirst, isByteSwapped } = terminal
  if (raw.kind === 'string') return storeText(raw, typeof value === 'string' ? value : '', cells, isByteSwapped)
  if (bit !== undefined) {
    const [before, mask] = [cells[0] as number, maskOf(terminal)]
    cells[0] = value ? before | mask : before & ~mask
    return
  }
  if (typeof value === 'number' && sizeOf(raw) === 2) {
    cells[0] = isByteSwapped ? swapped(value & 0xffff) : value
    return
  }
  // A value of one byte leaves the other byte of its register zero.
  scratch.setUint16(0, 0)
  storeValue(raw, scratch, 0, value)
  for (let index = 0; index < cells.length; index++)
    cells[index] = scratch.getUint16(2 * (isLowFirst ? index : cells.length - 1 - index), !isByteSwapped)
}
