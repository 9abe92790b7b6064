import * as z from 'zod/mini'
import { call, stream } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'

/** 64-bit integers are `bigint`. */
export type LoggedValue = boolean | number | bigint | string

export const maxSeriesPoints = 100_000
/** Of all series of one answer together. */
export const maxAnswerPoints = 200_000

export interface LoggedVariable {
  /** In full, such as `Arp.Plc.Eclr/Tank1.Level`. */
  name: string
  /** The IEC type. */
  type: string
}

export interface SessionSummary {
  name: string
  /** Those that it records now. Its files may hold others too. */
  variables: LoggedVariable[]
}

/** Milliseconds since 1970, with microseconds as the fraction. */
const time = z.number().check(z.gte(0), z.lte(9e12))

const range = {
  /** Without it, the first session that records the first of `variables`, or else the only one. */
  session: z.optional(z.string()),
  /** Without them, all that the session ever recorded. The default component may be left out. */
  variables: z.optional(z.array(z.string()).check(z.maxLength(2000))),
  /** Included. */
  from: z.optional(time),
  /** Not included. */
  to: z.optional(time),
}

const rowQuery = z.object({ ...range, descending: z.optional(z.boolean()) })
const seriesQuery = z.object({ ...range, maxPoints: z.optional(z.int().check(z.gte(2), z.lte(maxSeriesPoints))) })
export type RowQuery = z.infer<typeof rowQuery>
export type SeriesQuery = z.infer<typeof seriesQuery>

export interface HistoryRow {
  time: number
  /** False where samples are missing before this row. */
  consistent: boolean
  /** In the order of `variables`. `null` for another task's variable, and for an unchanged one with `storeChangesOnly`. */
  values: (LoggedValue | null)[]
}

export interface HistoryPage {
  variables: LoggedVariable[]
  rows: HistoryRow[]
}

export interface Point {
  time: number
  value: LoggedValue
  /** Samples are missing before this point, so a plot should not join it to the one before. */
  gap?: true
}

export interface Series extends LoggedVariable {
  /** There were more than `maxPoints`. These are the lowest and the highest of each stretch of time. */
  thinned: boolean
  points: Point[]
}

export const historyService = defineService('history', 'plc', {
  sessions: call<void, SessionSummary[]>('read', z.void()),
  /** Every row of a range, across rolled files. There is at least one page, and a page may be empty. */
  rows: stream<RowQuery, HistoryPage>('read', rowQuery),
  /** For plots: at most `maxPoints` for each variable, 1,000 unless given. */
  series: call<SeriesQuery, Series[]>('read', seriesQuery),
})
