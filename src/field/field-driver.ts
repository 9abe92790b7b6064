import type { DriverKey, DriverSettings, IoChannel } from '../protocol/parts/io-device.ts'

export interface SettingsMistake {
  /** Within the driver's own settings. */
  field: string
  reason: 'Invalid' | 'Duplicate'
  message: string
}

/**
 * What `drivers/<name>/driver.ts` tells the linker and the node about its devices. Every process loads it, so libraries
 * belong in the `link.ts` beside it, which is loaded with the first device.
 */
export interface FieldDriver<Key extends DriverKey = DriverKey> {
  /** `earlier` has the node's other devices with this driver, so that of two rivals the second is blamed. */
  checkSettings?(settings: Own<Key>, earlier: readonly { name: string; settings: Own<Key> }[]): SettingsMistake[]
  /** Why a channel cannot lie at its address, if so. Without this, channels need no address. */
  placeProblem?(channel: IoChannel): string | undefined
  /** Equal for settings that reach the same device. Without this, nothing is connected and there is no `link.ts`. */
  endpoint?(settings: Own<Key>): string
  /** Whether the low word of a wide value comes first. */
  isLowFirst?(settings: Own<Key>): boolean
  /** The node waits to be asked. Inputs and outputs then share their addresses, and live only as long as its process. */
  isServer?: boolean
  /** Each request carries all outputs, so that none can be left out. */
  writesAllOutputs?: boolean
}

type Own<Key extends DriverKey> = NonNullable<DriverSettings[Key]>
