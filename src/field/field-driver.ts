import type { ChannelOptions, DriverKey, DriverSettings, IoChannel } from '../protocol/parts/io-device.ts'
import type { Reason } from '../resources/generated/kinds.ts'

export interface SettingsMistake {
  /** Within the driver's own settings, with dots between the steps. */
  field: string
  reason: Reason
  message: string
  isWarning?: boolean
}

export interface ChannelMistake extends SettingsMistake {
  /** `field` then counts within this channel. */
  channel: IoChannel
}

export interface ValueOrder {
  /** The low word of a wide value comes first. */
  isLowFirst: boolean
  /** The low byte of each word comes first. */
  isByteSwapped?: boolean
}

export type ChannelPlace = Pick<IoChannel, 'area' | 'address' | 'bit' | 'width'>

/**
 * What `drivers/<name>/driver.ts` tells the linker and the node about its devices. Every process loads it, so libraries
 * belong in the `link.ts` beside it, which is loaded with the first device.
 */
export interface FieldDriver<Key extends DriverKey = DriverKey> {
  /** `earlier` has the node's other devices with this driver, so that of two rivals the second is blamed. */
  checkSettings?(settings: Own<Key>, earlier: readonly { name: string; settings: Own<Key> }[]): SettingsMistake[]
  /** The optional fields of a channel that it acts on. Any other is an error. */
  channelFields?: readonly (keyof ChannelOptions)[]
  /** For channels with a numeric `address`: why one cannot lie there, if so. */
  placeProblem?(channel: IoChannel): string | undefined
  /** For channels that name their place in a field of the driver's: where one lies, or why it cannot be placed. */
  locate?(channel: IoChannel): ChannelPlace | string
  /** What is wrong with well-placed channels, taken together with each other and with the settings. */
  checkChannels?(channels: readonly IoChannel[], settings: Own<Key>): ChannelMistake[]
  /** Equal for settings that reach the same device. Without this, nothing is connected and there is no `link.ts`. */
  endpoint?(settings: Own<Key>): string
  /** Unrelated devices may have one endpoint, so a device under a new name is the same only if it keeps a terminal. */
  sharesEndpoints?: boolean
  /** A change of one of these, or of the credentials, opens a new link. The outputs keep their values. */
  reconnectsOn?: readonly string[]
  /** How the words and bytes of a value are ordered, where that can be chosen. */
  orderOf?(channel: IoChannel, settings: Own<Key>): ValueOrder
  /** Connecting takes many steps, which the link bounds itself. The device's `timeout` does not apply to the whole. */
  timesOwnConnecting?: boolean
  takesStrings?: boolean
  /** For outputs that do not set `write`. */
  defaultWrite?: IoChannel['write']
  /** The node waits to be asked. Inputs and outputs then share their addresses, and live only as long as its process. */
  isServer?: boolean
  /** Each request carries all outputs, so that none can be left out. */
  writesAllOutputs?: boolean
}

type Own<Key extends DriverKey> = NonNullable<DriverSettings[Key]>
