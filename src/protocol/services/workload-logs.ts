import * as z from 'zod/mini'
import { stream } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'

export const logLevels = ['debug', 'info', 'warn', 'error'] as const
export type LogLevel = (typeof logLevels)[number]

export interface LogLine {
  /** Milliseconds since 1970. */
  timestamp: number
  kind: string
  name: string
  /** Which part of the resource wrote it, such as a Machine's environment. */
  label?: string
  level: LogLevel
  /** Users' text: it may hold markup and control characters. */
  text: string
}

const logQuery = z.object({
  /** In any case. */
  kind: z.optional(z.string()),
  name: z.optional(z.string()),
  /** Only the last lines so far. */
  tail: z.optional(z.int().check(z.gte(0))),
  follow: z.optional(z.boolean()),
})

export type LogQuery = z.infer<typeof logQuery>

/** The output of an App's daemons and containers. The sandbox asks for it where it has no such workload. */
export const nativeLogsService = defineService('native-logs', 'agent', { read: stream<LogQuery, LogLine[]>() })

export const workloadLogsService = defineService('workload-logs', 'sandbox', {
  /** Lines in batches, oldest first. Fails with `NotFound` where `name` matches no workload. */
  read: stream<LogQuery, LogLine[]>('read', logQuery),
})
