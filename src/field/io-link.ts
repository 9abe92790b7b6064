import type { Value } from '../ports/values.ts'
import type { ChannelSpec, IoSettings } from '../protocol/parts/io-device.ts'
import type { Terminal } from './terminals.ts'
import type { InputValues } from './value-list.ts'

/** Values as they are on the wire, by the key of their terminal. */
export type RawValues = Map<string, Value>

/** What one question to the device carries. If both lists are empty, it asks only whether the device is there. */
export interface IoRequest {
  writes: readonly Terminal[]
  reads: readonly Terminal[]
}

/** Why single terminals failed, by their keys. */
export type Causes = ReadonlyMap<string, string>

/** A terminal that was read and is neither in `values` nor in `unread` has not been sent by the device yet. */
export interface Readings {
  /** A map or a `ValueList`, which the link does not touch again. */
  values: InputValues
  /** Inputs for which the device has no valid value. */
  unread?: Causes
  /** When unread inputs last had a valid value, in milliseconds since 1970, if that was before the last exchange. */
  lastValidAt?: ReadonlyMap<string, number>
}

export interface IoAnswer extends Readings {
  /** Outputs that the device refused. It has taken the others. */
  unwritten?: Causes
}

/** The device answered, and said no to the whole request. The link stands, and the request is tried in smaller parts. */
export class Refusal extends Error {}

/** One of the variables that a device offers, with the fields that a channel for it would have. */
export interface OfferedChannel {
  channel: ChannelSpec
  /** Where the device lists it, for people. */
  path: string
  isWritable: boolean
}

/** One connection to a device. After any error but a `Refusal` it is closed, and another is opened. */
export interface IoLink {
  /** The terminals that are in use from now on. */
  declare?(outputs: readonly Terminal[], inputs: readonly Terminal[]): void
  /** The values that later requests write. Where two terminals overlap, the later one wins. */
  setOutputs(values: Iterable<readonly [Terminal, Value]>): void
  /** As few as the protocol allows, with the writes first. */
  requestsFor(writes: readonly Terminal[], reads: readonly Terminal[]): IoRequest[]
  /** The smallest groups in which these can be written. */
  apart(writes: readonly Terminal[]): (readonly Terminal[])[]
  /** It needs no timeout of its own, but must settle when the link is closed. */
  perform(request: IoRequest): Promise<IoAnswer>
  /**
   * The node's patience with the request under way has run out. Answers how many more milliseconds the request deserves,
   * as when it has waited for other devices on its line. It is asked again then, and must come to answer 0.
   */
  overtime?(patienceMs: number): number
  /** The write under way is outdated. If it has not left yet, the link ends it with a `Refusal`. */
  withdraw?(): void
  /** Lists the device's variables, where the protocol can. `from` is a place in the driver's own notation. */
  browse?(options: { from?: string; limit: number }): Promise<{ offered: OfferedChannel[]; isCut: boolean }>
  /** Only where the node waits to be asked. */
  listener?: {
    /** Why the inputs cannot be trusted although the link stands, if so. */
    staleness(): string | undefined
    /** Whether clients have had their chance to set these. */
    hasHeard(inputs: readonly Terminal[]): boolean
    /** Whether a client has set this input. */
    isWritten?(input: Terminal): boolean
    /** Whether a client is there, and has not read this output since that time. */
    isUnread(output: Terminal, since: number): boolean
  }
  /** A promise resolves once the device has been told, and never rejects. */
  close(): void | Promise<void>
}

export interface IoContext {
  /** The endpoint and the driver's `reconnectsOn` stay the same for the life of a link, while all else may change. It is one function for all links to one device. */
  settings: () => IoSettings
  /** Where a server binds. */
  listenAddress: string
  /** The node's data folder. `probe` has none. */
  dataDir?: string
  /** Aborts when the node gives up on connecting. */
  signal: AbortSignal
  /** The link has connected again by itself, so the device may have lost the outputs that are written only on change. */
  rewriteOutputs: () => void
  /** Hears each frame, or a line that describes it where the bytes say little. It must never hear a secret. */
  trace?: (direction: 'sent' | 'received', frame: Uint8Array | string) => void
}

export type OpenLink = (context: IoContext) => IoLink | Promise<IoLink>
