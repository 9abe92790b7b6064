import { isDeepStrictEqual } from 'node:util'
import type { DriverKey, DriverSettings, IoSettings } from '../protocol/parts/io-device.ts'
import type { FieldDriver } from './field-driver.ts'
import { fieldDrivers } from './generated/drivers.ts'

export interface ChosenDriver {
  key: DriverKey
  driver: FieldDriver
  own: NonNullable<DriverSettings[DriverKey]>
}

/** The driver that a device's spec or settings name. There is none if they come from a later release. */
export function driverOf(settings: DriverSettings): ChosenDriver | undefined {
  for (const key of Object.keys(fieldDrivers) as DriverKey[]) {
    const own = settings[key]
    if (own) return { key, driver: fieldDrivers[key], own }
  }
  return undefined
}

/** Equal for settings that reach the same device. A simulated one has none. */
export function endpointOf(settings: DriverSettings): string | undefined {
  const chosen = driverOf(settings)
  return chosen?.driver.endpoint?.(chosen.own)
}

/** Whether a link that was opened with the one can go on with the other, which has the same endpoint. */
export function keepsLink(one: IoSettings, other: IoSettings): boolean {
  const basisOf = (settings: IoSettings): unknown[] => {
    const { driver, own = {} } = driverOf(settings) ?? {}
    return [settings.credentials, driver?.reconnectsOn?.map((name) => (own as Record<string, unknown>)[name])]
  }
  return isDeepStrictEqual(basisOf(one), basisOf(other))
}

export const isServer = (settings: DriverSettings): boolean => driverOf(settings)?.driver.isServer ?? false
