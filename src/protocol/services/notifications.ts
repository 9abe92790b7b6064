import { z } from 'zod/mini'
import { call, defineService, stream } from '../service.ts'

export const severities = ['Default', 'Info', 'Warning', 'Error', 'Critical', 'Fatal'] as const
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

export const notificationsService = defineService('notifications', 'agent', {
  send: call<Notification, void>(),
  subscribe: stream<{ prefix: string }, Notification>('read', z.object({ prefix: z.string() })),
})
