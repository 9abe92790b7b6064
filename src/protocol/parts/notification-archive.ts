import { definePart } from '../part.ts'
import type { Severity } from '../services/notifications.ts'

export const severityOperators = ['GT', 'GE', 'LT', 'LE', 'EQ'] as const

export type NotificationFilter =
  | { and: NotificationFilter[] }
  | { or: NotificationFilter[] }
  | { not: NotificationFilter }
  | { notificationName: string }
  | { senderName: string }
  | { severity: { operator: (typeof severityOperators)[number]; threshold: Severity } }

export interface ArchiveSettings {
  notifications: string[]
  exclusionFilter?: NotificationFilter
  maxBytes: number
  entriesToDelete: number
}

export const notificationArchivePart = definePart<ArchiveSettings>('notification-archive', { host: 'agent' })
