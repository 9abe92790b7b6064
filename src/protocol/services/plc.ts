import * as z from 'zod/mini'
import type { Connector, TaskDefinition } from '../../ports/control-project.ts'
import type { Port } from '../../ports/layout.ts'
import type { Flaw, Quality } from '../../ports/quality.ts'
import type { DataType } from '../../ports/types.ts'
import type { Value } from '../../ports/values.ts'
import type { Difference } from '../../ports/variables/differences.ts'
import type { ValuePreview } from '../../ports/variables/value-effects.ts'
import {
  declaredSchema,
  type ImportOutcome,
  type RetainedExport,
  retainedExportSchema,
} from '../../ports/variables/value-records.ts'
import type { Declared } from '../../ports/variables/variables.ts'
import { call, stream } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'

/** `Empty` is without a project. */
export type PlcState = 'Empty' | 'Running' | 'Stopped' | 'Faulted'

export const startKinds = ['cold', 'warm', 'hot'] as const
export type StartKind = (typeof startKinds)[number]

export interface Fault {
  reason: 'WatchdogExpired' | 'ProgramException' | 'OutOfMemory' | 'Halted' | 'ProcessFrozen'
  /** Absent where the whole node was halted. */
  task?: string
  /** `<component>/<instance>`. Absent where the task was only kept waiting. */
  instance?: string
  /** The name of the Program resource, and the line in its source. */
  program?: string
  line?: number
  message: string
}

/** An output that should have its safe value, and whose device has not confirmed that. */
export interface UndeliveredOutput {
  /** `<device>.<channel>`. */
  channel: string
  cause: string
  /** The project no longer declares it. */
  removed?: boolean
}

export interface PlcStatus {
  state: PlcState
  fault?: Fault
  /** The devices whose first exchange a start or a change waits for. */
  waitingFor?: string[]
  undelivered?: UndeliveredOutput[]
  /** The values that run on although their initial value has changed, at most 1000. */
  differences?: Difference[]
  /** The EdgeNode's `spec.plc.state`, as the node last received it. */
  declaredState?: 'Running' | 'Stopped'
  /** Changes with the project. */
  projectHash?: string
  forced: { path: string; value: Value }[]
}

export interface ProjectDescription {
  hash: string
  tasks: TaskDefinition[]
  programs: { name: string; language: string }[]
  devices: { name: string; resource: string }[]
  ports: Port[]
  /** With the names of the ports that the two paths lie in. */
  connectors: (Connector & { from: string; to: string })[]
}

export interface Spread {
  last: number
  min: number
  max: number
}

/** Upper bounds of the lateness histogram. */
export const latenessBoundsUs = [
  1, 2, 5, 10, 15, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000, 2000, 5000, 10_000, 50_000, 100_000,
] as const

const stepsUpTo = (from: number, step: number, to: number): number[] =>
  Array.from({ length: (to - from) / step }, (_none, index) => from + (index + 1) * step)

/** What the tasks count in: fine enough for percentiles, and with every bound of `latenessBoundsUs` among them. */
export const fineLatenessBoundsUs: readonly number[] = [
  ...stepsUpTo(0, 1, 30),
  ...stepsUpTo(30, 2, 50),
  ...stepsUpTo(50, 5, 100),
  ...stepsUpTo(100, 10, 200),
  ...stepsUpTo(200, 25, 500),
  ...stepsUpTo(500, 100, 2000),
  ...stepsUpTo(2000, 1000, 10_000),
  ...stepsUpTo(10_000, 10_000, 100_000),
]

/** The bound under which this share of the counted cycles lies. */
export function latenessPercentileUs(fineCounts: readonly number[], share: number): number {
  let left = share * fineCounts.reduce((sum, count) => sum + count, 0)
  return fineLatenessBoundsUs[fineCounts.findIndex((count) => (left -= count) <= 0)] ?? Infinity
}

/** Counted since the PLC last started, and carried over online changes. */
export interface TaskStatistics {
  name: string
  /** 0 for a task that is not cyclic. */
  cycleTimeUs: number
  cycles: number
  missedCycles: number
  thresholdExceeded: number
  /** From the start of a cycle to its end, preemption included. */
  durationUs: Spread & { sum: number }
  /** From when a cycle was due to its start. */
  latenessUs: Spread & { sum: number }
  /** The cycles in each bucket of `latenessBoundsUs`, not cumulative, and last those beyond. */
  latenessCounts: number[]
  /** The same for `fineLatenessBoundsUs`. */
  fineLatenessCounts: number[]
  /** The Linux thread, while it runs. */
  threadId?: number
}

export interface LiveValues {
  /** Milliseconds since 1970. */
  timestamp: number
  state: PlcState
  /** In the order asked for. A path that an online change took away has only an `error`. */
  ports: { path: string; type?: DataType; value?: Value; forced?: boolean; flaw?: Flaw; error?: string }[]
}

/** A device that does not answer. */
export interface LostDevice {
  /** Its full name. */
  name: string
  /** When it last did, in milliseconds since 1970. Absent if it never has. */
  heardAt?: number
}

const none = z.optional(z.unknown())
const paths = z.array(z.string()).check(z.maxLength(10_000))
const values = z.array(z.object({ path: z.string(), value: z.unknown() })).check(z.maxLength(10_000))
const intervalMs = z.optional(z.number().check(z.gte(10), z.lte(3_600_000)))

export const subscriptionKinds = ['DirectRead', 'HighPerformance', 'RealTime', 'Recording'] as const

export interface SubscriptionOptions {
  kind: (typeof subscriptionKinds)[number]
  paths: readonly string[]
  /** For `RealTime` and `Recording`. Rounded down to a multiple of each task's cycle; without it, every cycle. */
  sampleIntervalMs?: number
  /** For `Recording`: the records kept for each task, 10 unless set. */
  records?: number
}

export interface Sample {
  /** Absent for what is read on demand. */
  task?: string
  /** Microseconds since 1970. */
  timestampUs: number
  /** By the paths that were subscribed. */
  values: Record<string, Value>
  /** Of those values that have one. */
  flaws?: Record<string, Flaw>
}

const subscription = z.object({
  kind: z.enum(subscriptionKinds),
  paths,
  intervalMs,
  sampleIntervalMs: z.optional(z.number().check(z.gte(0), z.lte(3_600_000))),
  records: z.optional(z.int().check(z.gte(1), z.lte(100_000))),
})

export interface Assignment {
  path: string
  value: unknown
}

const within = z.optional(z.array(z.string()))

/**
 * Values of one task come from one cycle, and writes to one task land together between two cycles.
 * With `within`, a path that those `plcAccess` patterns do not cover is `Forbidden`.
 */
export const plcService = defineService('plc', 'plc', {
  status: call<unknown, PlcStatus>('read', none),
  /** `undefined` without a project. */
  describe: call<unknown, ProjectDescription | undefined>('read', none),
  statistics: call<unknown, TaskStatistics[]>('read', none),
  read: call<{ paths: string[]; within?: string[] }, Value[]>('read', z.object({ paths, within })),
  readWithQuality: call<{ paths: string[]; within?: string[] }, { value: Value; quality: Quality }[]>(
    'read',
    z.object({ paths, within }),
  ),
  lostDevices: call<unknown, LostDevice[]>('read', none),
  /** The present values, and then each change, looked for every 100 ms unless set. */
  watch: stream<{ paths: string[]; intervalMs?: number }, LiveValues>('read', z.object({ paths, intervalMs })),

  write: call<{ values: Assignment[]; within?: string[] }, void>('write', z.object({ values, within })),
  force: call<{ values: Assignment[] }, void>('write', z.object({ values })),
  /** Without paths it releases all. */
  unforce: call<{ paths?: string[] }, void>('write', z.object({ paths: z.optional(paths) })),
  start: call<{ kind: StartKind }, PlcStatus>('write', z.object({ kind: z.enum(startKinds) })),
  stop: call<unknown, PlcStatus>('write', none),
  /** Runs the tasks of a user event. */
  raise: call<{ event: string }, void>('write', z.object({ event: z.string() })),
  /** What a change to a project with these variables would do to the present values. */
  previewValues: call<{ variables: Declared[] }, ValuePreview>(
    'read',
    z.object({ variables: z.array(declaredSchema) }),
  ),
  /** Ends `differences`, or without paths all, in favour of one side. Answers those that it has ended. */
  settleDifferences: call<{ side: 'initial' | 'running'; paths?: string[] }, Difference[]>(
    'write',
    z.object({ side: z.enum(['initial', 'running']), paths: z.optional(paths) }),
  ),
  /** Every retained value with its type, those of absent ports included. */
  exportRetained: call<unknown, RetainedExport>('read', none),
  /** Converts as a change does, in any state of the PLC. Variables that the export lacks keep their values. */
  importRetained: call<{ retained: RetainedExport }, ImportOutcome>(
    'write',
    z.object({ retained: retainedExportSchema }),
  ),
  /** Stops as a fault does, for a monitor that finds the node unfit to run. */
  halt: call<{ message: string }, void>(),
  /**
   * While a BOOL port is named, an online change waits until that port is true. `abandon` drops one that waits.
   * A change to the project with the hash `returnsTo` is a Rollout's return, which restores what was reset since.
   */
  setSwapGate: call<{ port?: string; abandon?: boolean; returnsTo?: string }, void>(),
  /** What a subscription has gathered, every 100 ms unless set. */
  subscribe: stream<SubscriptionOptions & { intervalMs?: number }, Sample[]>('read', subscription),
})
