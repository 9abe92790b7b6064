import type { Logger } from 'pino'
import { KubeClient } from '../kube/client.ts'
import { ObjectCache } from './object-cache.ts'
import { EventRecorder } from './status/event-recorder.ts'
import { StatusWriter } from './status/status-writer.ts'

/** What the parts of a leading operator share. */
export interface OperatorContext {
  client: KubeClient
  cache: ObjectCache
  statuses: StatusWriter
  events: EventRecorder
  log: Logger
  /** The API is that of `up`, whose users own this machine. */
  embedded: boolean
  /** Aborts when the operator stops. */
  signal: AbortSignal
}
