import { sizeOf } from '../ports/types.ts'
import { readValue, viewOf } from '../ports/values.ts'
import type { IoSettings } from '../protocol/parts/io-device.ts'
import { storeValue } from './channel-bytes.ts'
import { isServer } from './device-driver.ts'
import { DeviceRunner, type RunnerOptions } from './device-runner.ts'
import type { Terminal } from './terminals.ts'

/** A device that may hold values of ours, with all that it takes to make it safe without the project. */
export interface DrivenDevice {
  /** Without channels. */
  settings: IoSettings
  /** The safe value is in base64, since JSON has no 64-bit numbers. */
  outputs: (Omit<Terminal, 'resting'> & { safeBytes: string; wasDriven: boolean })[]
}

/** A server holds nothing once its process is gone, so it is left out. */
export function drivenDeviceOf({ settings, ledger }: DeviceRunner): DrivenDevice | undefined {
  if (isServer(settings)) return undefined
  const outputs = ledger.driven.map(({ terminal: { resting, ...terminal }, wasDriven }) => {
    const bytes = Buffer.alloc(sizeOf(terminal.raw))
    storeValue(terminal.raw, viewOf(bytes), 0, resting)
    return { ...terminal, safeBytes: bytes.toString('base64'), wasDriven }
  })
  return outputs.length > 0 ? { settings: { ...settings, channels: [] }, outputs } : undefined
}

/** Starts to deliver the safe values of a device that another process left behind. */
export function makeSafe({ settings, outputs }: DrivenDevice, options: RunnerOptions): DeviceRunner {
  const inherited = outputs.map(({ safeBytes, wasDriven, ...terminal }) => ({
    terminal: { ...terminal, resting: readValue(terminal.raw, viewOf(Buffer.from(safeBytes, 'base64'))) },
    wasDriven,
  }))
  const runner = new DeviceRunner(settings, options)
  runner.ledger.inherit(inherited)
  return runner
}
