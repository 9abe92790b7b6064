import * as z from 'zod/mini'
import { call } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'
import { severities, type Notification } from './notifications.ts'

export const maxQueryLimit = 10_000

export const archiveQuery = z.object({
  /** Without it, all archives. */
  archive: z.optional(z.string()),
  prefix: z.optional(z.string()),
  sender: z.optional(z.string()),
  /** This severity and worse. */
  severity: z.optional(z.enum(severities)),
  /** Milliseconds since 1970; `from` is included and `to` is not. */
  from: z.optional(z.number().check(z.gte(0), z.lte(2.5e14))),
  to: z.optional(z.number().check(z.gte(0), z.lte(2.5e14))),
  /** 100 unless given. */
  limit: z.optional(z.int().check(z.gte(1), z.lte(maxQueryLimit))),
})
export type ArchiveQuery = z.infer<typeof archiveQuery>

export interface ArchivedNotification extends Notification {
  archive: string
}

export interface ArchiveSummary {
  name: string
  notifications: string[]
  entries: number
  bytes: number
  maxBytes: number
}

export const notificationArchivesService = defineService('notification-archives', 'agent', {
  list: call<void, ArchiveSummary[]>('read', z.void()),
  /** Newest first, without `Security` notifications. */
  query: call<ArchiveQuery, ArchivedNotification[]>('read', archiveQuery),
  /** With `Security` notifications, which is why readers may not call it. */
  audit: call<ArchiveQuery, ArchivedNotification[]>('write', archiveQuery),
})
