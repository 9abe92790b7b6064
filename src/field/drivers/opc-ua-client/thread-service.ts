import type { DataType } from '../../../ports/types.ts'
import type { Value } from '../../../ports/values.ts'
import type { ClientCredentials } from '../../../protocol/access/identity.ts'
import { defineService } from '../../../protocol/define-service.ts'
import { call } from '../../../rpc/service.ts'
import type { OfferedChannel } from '../../io-link.ts'
import type { ClientSettings } from './driver.ts'

export interface Pace {
  pollMs: number
  timeoutMs: number
}

export interface ConnectOptions {
  settings: ClientSettings
  credentials: ClientCredentials
  /** Where the node's own certificate is kept. Without it, one is made that lasts as long as the thread. */
  dataDir: string | undefined
  pace: Pace
}

/** A terminal, as far as the thread needs it. */
export interface Point {
  key: string
  nodeId: string
  type: DataType
}

/** What is known of an input. */
export type Reading = { value: Value } | { cause: string }

/** The server refused a whole call, or else the single outputs in `unwritten`, by their keys. */
export type WriteOutcome = { refusal: string } | { unwritten: Map<string, string> }

export interface TraceLine {
  link: number
  direction: 'sent' | 'received'
  text: string
}

/** What links ask of the thread that holds the library. A call for a link that is lost fails with the cause. */
export const clientThreadService = defineService('opc-ua-client', 'plc', {
  /** Answered once the library has loaded. */
  ping: call<void, void>(),
  open: call<ConnectOptions & { link: number; isTraced: boolean }, void>(),
  declare: call<{ link: number; inputs: Point[]; outputKeys: string[]; pace: Pace }, void>(),
  /** The inputs that have changed since the last call, by their keys. */
  changes: call<{ link: number }, Map<string, Reading>>(),
  write: call<{ link: number; outputs: (Point & { value: Value })[] }, WriteOutcome>(),
  browse: call<{ link: number; from?: string; limit: number }, { offered: OfferedChannel[]; isCut: boolean }>(),
  close: call<{ link: number }, void>(),
})

export const clientThreadEvents = defineService('opc-ua-client-events', 'plc', { trace: call<TraceLine, void>() })
