import type { Readings } from '../../field/io-link.ts'
import type { Terminal } from '../../field/terminals.ts'
import { elementary } from '../../ports/types.ts'
import type { Value } from '../../ports/values.ts'

export interface Decoded {
  registers?: number[]
  bytes?: Buffer
  raw?: Value
  otherOrders?: { settings: Record<string, string>; raw: Value }[]
}

/** How a channel of one protocol is shown. A link gives only values, so bytes are asked for as values of their own. */
export interface ChannelView {
  place: string
  reads: Terminal[]
  decode(values: Readings['values']): Decoded
}

export function plainView(terminal: Terminal, place: string): ChannelView {
  return { place, reads: [terminal], decode: (values) => ({ raw: values.get(terminal.key) }) }
}

/** The `address` and `width` of an S7 channel count bits. */
export function s7View(terminal: Terminal, place: string): ChannelView {
  const { area, width = 8 } = terminal
  const [address, count] = [terminal.address & ~7, Math.ceil(width / 8)]
  const raw = { kind: 'array', element: elementary('BYTE'), lower: 0, count } as const
  const whole = { ...terminal, key: `bytes ${area} ${address} ${count}`, raw, address, width: 8 * count }
  return {
    place,
    reads: [terminal, whole],
    decode(values) {
      const bytes = values.get(whole.key) as number[] | undefined
      return { raw: values.get(terminal.key), bytes: bytes && Buffer.from(bytes) }
    },
  }
}
