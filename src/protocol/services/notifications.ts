import * as z from 'zod/mini'
import { call, stream } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'

/** From the least to the most severe. */
export const severities = ['Internal', 'Info', 'Warning', 'Error', 'Critical', 'Fatal'] as const
export type Severity = (typeof severities)[number]

export interface Notification {
  /** Dotted, such as `Arp.Plc.Domain.PlcManager.StateChanged`. */
  name: string
  sender: string
  severity: Severity
  message: string
  payload?: Record<string, unknown>
  /** Milliseconds since 1970. */
  timestamp: number
}

/** Announces a name before it is first sent. */
export interface Registration extends Pick<Notification, 'name' | 'sender' | 'severity'> {
  template?: string
}

export const notificationsService = defineService('notifications', 'agent', {
  send: call<Notification, void>(),
  register: call<Registration, void>(),
  /** Every name that was registered or sent since the agent started. */
  registrations: call<void, Registration[]>('read', z.void()),
  /** The name `prefix` and all names under it. Callers through the hub get no `Security` notifications. */
  subscribe: stream<{ prefix: string }, Notification>('read', z.object({ prefix: z.string() })),
})
