import * as z from 'zod/mini'
import { call } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'

export interface Alarm {
  /** Unique on the node: the name, or `<instance>.<name>` where several instances use that name. */
  id: string
  /** What the program calls it. */
  name: string
  /** The program instance that sets it, without the default component. */
  instance: string
  /** For clients to filter by; empty unless the program names one. */
  type: string
  /** With its placeholders filled. */
  message: string
  /** From 1 to 1000, as in OPC UA. */
  severity: number
  active: boolean
  acknowledged: boolean
  confirmed: boolean
  /** It is active or still waits for someone, so a client should show it. */
  retain: boolean
  /** The values that it was last raised with. */
  parameters: unknown[]
  requiresAcknowledge: boolean
  requiresConfirm: boolean
  /** Of its last change, in milliseconds since 1970. */
  timestamp: number
  /** Who last acknowledged or confirmed it. */
  user?: string
  /** Only in the last event of an id: the alarm goes on under this one. */
  renamedTo?: string
}

/** A name that several instances use stands for the alarms of them all. */
const named = z.object({ id: z.string() })

export const alarmsService = defineService('alarms', 'plc', {
  list: call<void, Alarm[]>('read', z.void()),
  acknowledge: call<{ id: string }, Alarm>('write', named),
  confirm: call<{ id: string }, Alarm>('write', named),
})
