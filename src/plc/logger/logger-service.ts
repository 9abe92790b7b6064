import { defineService } from '../../protocol/define-service.ts'
import type { LoggerContent } from '../../protocol/parts/logger-session.ts'
import type { Finding } from '../../protocol/report.ts'
import { call, stream } from '../../rpc/service.ts'
import type { RingDescriptor } from '../data-space/record-ring.ts'

export interface SessionRings {
  /** In the order of the session's sources. */
  sources: RingDescriptor[]
  trigger?: RingDescriptor
}

/** Between the PLC's main thread and the thread that writes the files. */
export const loggerService = defineService('logger', 'plc', {
  /** Writes out what the session's earlier rings hold, and goes on with these. Without rings it only serves history. */
  configure: call<{ part: string; content: LoggerContent; rings?: SessionRings }, void>(),
  close: call<{ part: string }, void>(),
  findings: stream<void, { part: string; findings: Finding[] }>(),
})
