import { type ChannelOptions, holdsBits, type IoChannel, widthOf } from '../../protocol/parts/io-device.ts'
import type { ChannelMistake, ValueOrder } from '../field-driver.ts'

/** A channel's own order goes before the device's. Text always begins in its first register. */
export function modbusOrderOf(channel: IoChannel, device: Pick<ChannelOptions, 'wordOrder' | 'byteOrder'>): ValueOrder {
  const { table, raw, wordOrder = device.wordOrder, byteOrder = device.byteOrder } = channel
  const isLowFirst = wordOrder === 'lowFirst' && raw.kind !== 'string'
  return byteOrder === 'lowFirst' && !holdsBits(table) ? { isLowFirst, isByteSwapped: true } : { isLowFirst }
}

export function orderMistakes(channels: readonly IoChannel[]): ChannelMistake[] {
  return channels.flatMap((channel) => {
    const { table, raw, bit, wordOrder, byteOrder } = channel
    const mistake = (field: string, message: string): ChannelMistake[] => [
      { channel, field, reason: 'Invalid', message },
    ]
    if (wordOrder && (raw.kind === 'string' || widthOf(channel) === 1))
      return mistake('wordOrder', 'it is for numbers of 32 or 64 bits; remove it, or swap bytes with byteOrder')
    if (byteOrder && (holdsBits(table) || bit !== undefined))
      return mistake('byteOrder', 'it is for numbers and strings, and not for a single bit; remove it')
    return []
  })
}
