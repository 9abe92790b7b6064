import { decoderOf } from '../../field/modbus/register-values.ts'
import type { Terminal } from '../../field/terminals.ts'
import { type ElementaryName, elementary } from '../../ports/types.ts'
import { holdsBits, widthOf } from '../../protocol/parts/io-device.ts'
import { type ChannelView, type Decoded, plainView } from './channel-views.ts'

const unsignedOfWidth: Record<number, ElementaryName> = { 1: 'UINT', 2: 'UDINT', 4: 'ULINT' }

const orderName = (isLowFirst: boolean): string => (isLowFirst ? 'lowFirst' : 'highFirst')

/** Unsigned numbers keep every bit, which a NaN or a text does not. A number stays whole, as the node asks for it. */
function unsignedParts(terminal: Terminal): Terminal[] {
  const [count, width] = terminal.raw.kind === 'string' ? [widthOf(terminal), 1] : [1, widthOf(terminal)]
  const raw = elementary(unsignedOfWidth[width] ?? 'UINT')
  const unchanged = { raw, bit: undefined, isLowFirst: false, isByteSwapped: false, resting: 0 }
  return Array.from({ length: count }, (_none, index) => {
    const address = terminal.address + index
    return { ...terminal, ...unchanged, address, key: `registers ${terminal.table} ${address} ${width}` }
  })
}

function otherOrders(terminal: Terminal, bytes: Buffer): Decoded['otherOrders'] {
  const { raw, isLowFirst: ownWords, isByteSwapped: ownBytes = false } = terminal
  if (raw.kind === 'elementary' && raw.name === 'BOOL') return undefined
  const hasWords = raw.kind !== 'string' && widthOf(terminal) > 1
  return (hasWords ? [false, true] : [ownWords])
    .flatMap((isLowFirst) => [false, true].map((isByteSwapped) => ({ isLowFirst, isByteSwapped })))
    .filter(({ isLowFirst, isByteSwapped }) => isLowFirst !== ownWords || isByteSwapped !== ownBytes)
    .map((order) => ({
      settings: {
        ...(hasWords && { wordOrder: orderName(order.isLowFirst) }),
        byteOrder: orderName(order.isByteSwapped),
      },
      raw: decoderOf({ ...terminal, ...order })(bytes, 0),
    }))
}

export function modbusView(terminal: Terminal): ChannelView {
  const { table, address, bit } = terminal
  const width = widthOf(terminal)
  const place = `${table} ${address}${width > 1 ? `-${address + width - 1}` : ''}${bit === undefined ? '' : ` bit ${bit}`}`
  if (holdsBits(table)) return plainView(terminal, place)
  const parts = unsignedParts(terminal)
  return {
    place,
    reads: parts,
    decode(values) {
      if (!parts.every(({ key }) => values.has(key))) return {}
      const digits = parts.map((part) =>
        (values.get(part.key) as number | bigint).toString(16).padStart(4 * widthOf(part), '0'),
      )
      const bytes = Buffer.from(digits.join(''), 'hex')
      return {
        registers: Array.from({ length: width }, (_none, index) => bytes.readUInt16BE(2 * index)),
        raw: decoderOf(terminal)(bytes, 0),
        otherOrders: otherOrders(terminal, bytes),
      }
    },
  }
}
