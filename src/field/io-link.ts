import type { Value } from '../ports/values.ts'
import type { IoSettings } from '../protocol/parts/io-device.ts'
import type { Terminal } from './terminals.ts'

/** Values as they are on the wire, by the key of their terminal. */
export type RawValues = Map<string, Value>

/** What one question to the device carries. */
export interface IoRequest {
  writes: readonly Terminal[]
  reads: readonly Terminal[]
}

/** The device answered, and said no. The connection stands. */
export class Refusal extends Error {
  /** It took the outputs, and only the inputs are wanting. */
  readonly hasWritten: boolean

  constructor(message: string, hasWritten = false) {
    super(message)
    this.hasWritten = hasWritten
  }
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
  perform(request: IoRequest): Promise<RawValues>
  /** Only where the node waits to be asked. */
  listener?: {
    /** Why the inputs cannot be trusted although the link stands, if so. */
    staleness(): string | undefined
    /** Whether clients have had their chance to set these. */
    hasHeard(inputs: readonly Terminal[]): boolean
    /** Whether a client is there, and has not read this output since that time. */
    isUnread(output: Terminal, since: number): boolean
  }
  close(): void
}

export interface IoContext {
  /** The address stays the same for the life of a link, while the times may change. */
  settings: () => IoSettings
  /** Where a server binds. */
  listenAddress: string
  /** Aborts when the node gives up on connecting. */
  signal: AbortSignal
}

export type OpenLink = (context: IoContext) => IoLink | Promise<IoLink>
