import { storeValue } from '../../field/channel-bytes.ts'
import { isBroadcast } from '../../field/drivers/modbus-client/client-settings.ts'
import type { Readings } from '../../field/io-link.ts'
import { fromRaw, type Terminal, terminalsOf } from '../../field/terminals.ts'
import { type DataType, sizeOf } from '../../ports/types.ts'
import { readValue, type Value } from '../../ports/values.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { type ChannelView, type Decoded, plainView, s7View } from './channel-views.ts'
import type { Device } from './link-devices.ts'
import { modbusView } from './modbus-view.ts'
import type { ChannelReport, TypedValue } from './report.ts'

/** What to ask the device for one channel, and what to make of the answer. */
export interface ChannelProbe {
  reads: Terminal[]
  report(readings: Readings, whyMissing: string): ChannelReport
}

/** As the port would hold it. Throws `PortError` for a value that does not fit. */
function converted(terminal: Terminal, type: DataType, raw: Value): TypedValue {
  const port = new DataView(new ArrayBuffer(sizeOf(type)))
  storeValue(type, port, 0, fromRaw(terminal, type, raw))
  return { type, value: readValue(type, port) }
}

function viewOfChannel(terminal: Terminal): ChannelView {
  const { table, location, nodeId, topic, jsonPointer, area } = terminal
  if (table) return modbusView(terminal)
  if (location) return s7View(terminal, location)
  return plainView(terminal, [nodeId ?? topic ?? area, jsonPointer].filter(Boolean).join(' '))
}

function outcome(terminal: Terminal, type: DataType, decoded: Decoded, whyNone: string): Partial<ChannelReport> {
  const { raw, otherOrders, ...encoded } = decoded
  if (raw === undefined) return { ...encoded, problem: whyNone }
  try {
    return {
      ...encoded,
      raw: { type: terminal.raw, value: raw },
      value: converted(terminal, type, raw),
      otherOrders: otherOrders?.map((other) => ({
        settings: other.settings,
        value: converted(terminal, type, other.raw),
      })),
    }
  } catch (error) {
    return { ...encoded, problem: errorMessage(error) }
  }
}

function whySkipped({ settings }: Device, { isOutput }: Terminal): string | undefined {
  if (!isOutput) return undefined
  if (settings.modbusServer) return 'not served, since no program computes it'
  if (settings.modbusClient && isBroadcast(settings.modbusClient)) return 'a broadcast cannot be read back'
  return settings.mqtt ? 'a topic cannot be read back' : undefined
}

export function channelProbes(device: Device): ChannelProbe[] {
  const types = new Map(device.ports.map(({ name, type }) => [name, type]))
  return terminalsOf(device).map((terminal) => {
    const type = types.get(terminal.name) ?? terminal.raw
    const view = viewOfChannel({ ...terminal, isOutput: false })
    const skipped = whySkipped(device, terminal)
    const direction = terminal.isOutput ? 'output' : 'input'
    return {
      reads: skipped ? [] : view.reads,
      report({ values, unread }, whyMissing) {
        const cause = view.reads.map(({ key }) => unread?.get(key)).find(Boolean)
        const found = skipped ? { skipped } : outcome(terminal, type, view.decode(values), cause ?? whyMissing)
        return { name: terminal.name, direction, type, place: view.place, ...found }
      },
    }
  })
}
