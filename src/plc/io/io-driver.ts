import type { IoChannel, IoSettings } from '../../protocol/parts/io-device.ts'
import type { Value } from '../../protocol/ports/values.ts'

/** Values as they are on the wire, by channel. */
export type RawValues = Map<IoChannel, Value>

/** One connection to a device. After an error it is closed, and another is opened. */
export interface IoLink {
  /** Gives the field its outputs, and answers its inputs. */
  exchange(outputs: RawValues): Promise<RawValues>
  /** Why the inputs cannot be trusted although the link stands, if so. */
  staleness?(): string | undefined
  close(): void
}

export interface IoContext {
  settings: IoSettings
  /** Where a server binds. */
  listenAddress: string
  /** The inputs as they are now, for a link that has to show them to others. */
  inputs: RawValues
}

export type IoDriver = (context: IoContext) => IoLink | Promise<IoLink>
