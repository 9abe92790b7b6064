import type { DriverSettings } from '../../../protocol/parts/io-device.ts'
import type { SettingsMistake } from '../../field-driver.ts'

export type S7Settings = NonNullable<DriverSettings['s7']>

const connectionTypes = { pg: 1, op: 2, basic: 3 }

function parseTsap(text = ''): number | undefined {
  const [, high, low] = /^(?:0x|16#)?([\da-f]{2})\.?([\da-f]{2})$/i.exec(text) ?? []
  return high === undefined ? undefined : Number.parseInt(`${high}${low}`, 16)
}

/** The two ends of a connection. A CPU's TSAP has the kind of connection in its high byte, and its place in the low one. */
export function tsapsOf(settings: S7Settings): { local: number; remote: number } {
  const { rack = 0, slot = 1, connectionType = 'pg', localTsap, remoteTsap } = settings
  return {
    local: parseTsap(localTsap) ?? 0x0100,
    remote: parseTsap(remoteTsap) ?? (connectionTypes[connectionType] << 8) | (rack << 5) | slot,
  }
}

export function tsapMistakes(settings: S7Settings): SettingsMistake[] {
  const malformed = (['localTsap', 'remoteTsap'] as const)
    .filter((field) => settings[field] !== undefined && parseTsap(settings[field]) === undefined)
    .map((field) => ({ field, message: "write a TSAP as two hexadecimal bytes in quotes, such as '02.00'" }))
  const replaced = (['rack', 'slot', 'connectionType'] as const)
    .filter((field) => settings[field] !== undefined && settings.remoteTsap !== undefined)
    .map((field) => ({ field, message: `remoteTsap replaces ${field}; remove one of them` }))
  return [...malformed, ...replaced].map((mistake) => ({ ...mistake, reason: 'Invalid' }))
}
