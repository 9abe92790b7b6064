import { type IoChannel, widthOf } from '../../../protocol/parts/io-device.ts'
import type { ChannelMistake } from '../../field-driver.ts'
import { orderMistakes } from '../../modbus/value-order.ts'
import { type ClientSettings, isBroadcast, protocolLimits, requestLimit } from './client-settings.ts'

function widthMistakes(channel: IoChannel, settings: ClientSettings): ChannelMistake[] {
  const possible = channel.isOutput ? protocolLimits.writeRegisters : protocolLimits.readRegisters
  const [width, limit] = [widthOf(channel), settings.maxRegisters ? requestLimit(channel, settings) : possible]
  if (width <= limit) return []
  const remedies = [
    ...(width <= possible ? ['raise maxRegisters'] : []),
    channel.raw.kind === 'string' ? 'divide the text among several channels' : 'use narrower channels',
  ]
  const message = `it takes ${width} registers, and one request carries at most ${limit}; ${remedies.join(', or ')}`
  return [{ channel, field: 'type', reason: 'Invalid', message }]
}

/** `bits` are the outputs of one register. */
function registerMistakes(bits: readonly IoChannel[], { otherBits }: ClientSettings): ChannelMistake[] {
  const first = bits[0] as IoChannel
  const mistakes = bits
    .filter(({ write }) => (write === 'onChange') !== (first.write === 'onChange'))
    .map((channel): ChannelMistake => {
      const message = `it shares its register with the channel ${first.name}; give both the same write`
      return { channel, field: 'write', reason: 'Invalid', message }
    })
  if (otherBits || bits.length >= 16) return mistakes
  const message =
    `writing this bit clears the bits of register ${first.address} that no output declares; ` +
    'set modbusClient.otherBits to keep, or to clear if you mean that'
  return [...mistakes, { channel: first, field: 'bit', reason: 'Invalid', message, isWarning: true }]
}

export function channelMistakes(channels: readonly IoChannel[], settings: ClientSettings): ChannelMistake[] {
  const bits = channels.filter(({ isOutput, bit }) => isOutput && bit !== undefined)
  const unanswered = isBroadcast(settings) ? channels.filter(({ isOutput }) => !isOutput) : []
  const message = 'unit 0 is a broadcast, which no device answers; set the unitId of the device to read it'
  return [
    ...orderMistakes(channels),
    ...channels.flatMap((channel) => widthMistakes(channel, settings)),
    ...[...Map.groupBy(bits, ({ address }) => address).values()].flatMap((each) => registerMistakes(each, settings)),
    ...unanswered.map((channel): ChannelMistake => ({ channel, field: 'direction', reason: 'Invalid', message })),
  ]
}
