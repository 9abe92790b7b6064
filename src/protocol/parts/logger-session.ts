import { definePart } from '../part.ts'

export const maxRingBytes = 256 * 1024 * 1024

export interface SinkSettings {
  maxFileSize: number
  /** 1 deletes the oldest rows instead of rolling over, and -1 keeps every file. */
  maxFiles: number
  deleteRatio: number
}

export interface LogColumn {
  task: string
  variable: string
  /** The IEC type. */
  type: string
}

export interface LogLayout {
  columns: LogColumn[]
  changesOnly: boolean
  tsfmt: 'Raw' | 'Iso8601'
}

export const operandCounts = {
  None: 0,
  Not: 1,
  Modified: 1,
  RisingEdge: 1,
  FallingEdge: 1,
  Equals: 2,
  NotEqual: 2,
  GreaterThan: 2,
  GreaterEqual: 2,
  LessThan: 2,
  LessEqual: 2,
  And: 2,
  Or: 2,
} as const

/** A variable is an index into the trigger's `paths`. A number is text, so that 64 bits survive. */
export type TriggerStep =
  | { variable: number }
  | { number: string }
  | { text: string }
  | { operation: keyof typeof operandCounts }

export interface LoggerTrigger {
  task: string
  paths: string[]
  steps: TriggerStep[]
  preCycles: number
  postCycles?: number
}

export interface LoggerContent extends SinkSettings, Omit<LogLayout, 'columns'> {
  name: string
  /** Under the logger's folder. Absent for a volatile sink. */
  file?: string
  /** For each task, what it samples and in every how manieth cycle. Only a cyclic one has a time between samples. */
  sources: { task: string; every: number; sampleUs?: number; capacity: number; columns: LogColumn[] }[]
  publishMs: number
  writeInterval: number
  trigger?: LoggerTrigger
}

export const loggerSessionPart = definePart<LoggerContent>('logger-session', { host: 'plc', after: ['control'] })
