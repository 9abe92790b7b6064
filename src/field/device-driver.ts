import type { DriverKey, DriverSettings } from '../protocol/parts/io-device.ts'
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

export const isServer = (settings: DriverSettings): boolean => driverOf(settings)?.driver.isServer ?? false
