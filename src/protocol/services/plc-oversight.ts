import * as z from 'zod/mini'
import { call } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'
import type { Fault } from './plc.ts'

export interface Heartbeat {
  /** The time after which a standstill is certainly a fault. Absent while no task runs. */
  watchdogMs?: number
  /** The agent is still giving the process its parts. */
  isRestoring: boolean
  fault?: Fault['reason']
}

/** What the agent and the command line need to keep a PLC's state and its outputs in hand. */
export const plcOversightService = defineService('plc-oversight', 'plc', {
  /** It fails with `Conflict` while the thread of the field devices stands still. */
  heartbeat: call<void, Heartbeat>(),
  /** The caller has started the PLC, and is about to record that in `spec.plc.state`. */
  expectRunning: call<void, void>('write', z.void()),
  /** Stops trying to deliver the safe values of these removed devices or channels. Answers the channels. */
  giveUp: call<{ names: string[] }, string[]>(
    'write',
    z.object({ names: z.array(z.string()).check(z.maxLength(10_000)) }),
  ),
})
