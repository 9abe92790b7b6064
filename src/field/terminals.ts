import { initialBlock } from '../ports/block.ts'
import type { DeviceDefinition } from '../ports/control-project.ts'
import { shortName } from '../ports/layout.ts'
import { type DataType, formatType } from '../ports/types.ts'
import { checkedValue, readValue, type Value, viewOf } from '../ports/values.ts'
import { type IoChannel, type IoSettings, widthOf } from '../protocol/parts/io-device.ts'
import { fitted } from './channel-bytes.ts'
import { driverOf } from './device-driver.ts'
import type { ValueOrder } from './field-driver.ts'

/** A channel as its device sees it. It stays the same terminal when the channel or the IoDevice is renamed. */
export interface Terminal extends IoChannel, ValueOrder {
  /** Equal for the same place and encoding within one device. */
  key: string
  /** `<device>.<channel>`, for people. */
  label: string
  /** As it is on the wire: an output's safe value, or an input's initial one. */
  resting: Value
}

export function toRaw({ raw, scaling }: IoChannel, value: Value): Value {
  return scaling ? fitted(raw, (Number(value) - scaling.offset) / scaling.scale) : value
}

export function fromRaw({ scaling }: IoChannel, type: DataType, raw: Value): Value {
  return scaling ? fitted(type, Number(raw) * scaling.scale + scaling.offset) : raw
}

/** In the order of the channels. */
export function terminalsOf(device: DeviceDefinition<IoSettings>): Terminal[] {
  const chosen = driverOf(device.settings)
  const ports = new Map(device.ports.map((port) => [port.name, port]))
  const initial = viewOf(initialBlock(device))
  return device.settings.channels.flatMap((channel) => {
    const { name, table, area, address, bit, raw, isOutput } = channel
    const port = ports.get(name)
    if (!port) return []
    const value = isOutput ? checkedValue(port.type, port.safeValue) : readValue(port.type, initial, port.offset)
    const order = chosen?.driver.orderOf?.(channel, chosen.own) ?? { isLowFirst: false }
    // Keys are stored, so a new choice adds to the key only where it is made.
    const encoding = `${order.isLowFirst && widthOf(channel) > 1}${order.isByteSwapped ? ' swapped' : ''}`
    const key = `${table ?? area} ${address} ${bit} ${formatType(raw)} ${encoding}`
    return [{ ...channel, ...order, key, label: `${shortName(device.name)}.${name}`, resting: toRaw(channel, value) }]
  })
}

/** The coils, registers or bytes that a terminal lies in. */
export function cellsOf(terminal: IoChannel): string[] {
  const { table, area, address } = terminal
  return Array.from({ length: widthOf(terminal) }, (_none, index) => `${table ?? area} ${address + index}`)
}
