import type { OutgoingMessage } from '../../field/mqtt/broker-connection.ts'
import type { Assignment } from '../../protocol/services/plc.ts'
import type { Entry } from './entry.ts'

/** The node as it is now. */
export interface Present {
  /** Every variable and alarm. From then on they count as sent. */
  everything(): Entry
  isWritable(name: string): boolean
}

export interface Command {
  values: Assignment[]
  /** The sender asks for every value. */
  wantsRefresh: boolean
  /** When the sender says that it was sent, in milliseconds since 1970. */
  time?: number
  id?: string
}

/** Topics and payloads, for one connection. Messages must be sent in the order in which they were made. */
export interface Dialect {
  readonly will: OutgoingMessage
  readonly commandTopic: string

  /** The first messages. Where a backlog follows, `caughtUp` follows that. */
  opening(hasBacklog: boolean): OutgoingMessage[]
  data(entry: Entry, isHistorical: boolean): OutgoingMessage[]
  /** Makes the present values the last that a subscriber has seen. */
  caughtUp(): OutgoingMessage[]
  /** What a subscriber gets who asks for everything. */
  refresh(): OutgoingMessage[]
  /** There are other variables or alarms now, or they have other types. */
  reshaped(): OutgoingMessage[]

  /** Throws an error whose text says what is wrong with it. */
  readCommand(payload: Buffer): Command
  reply(id: string | undefined, refusal: string | undefined): OutgoingMessage[]
}
