import type { EventEmitter } from 'node:events'
import type { ControlProject } from '../protocol/parts/control.ts'
import type { Layout, Port } from '../protocol/ports/layout.ts'
import type { PortDirectory, PortRef } from '../protocol/ports/port-directory.ts'
import type { Value } from '../protocol/ports/values.ts'
import type { Finding } from '../protocol/report.ts'
import type { Assignment, PlcStatus, TaskStatistics } from '../protocol/services/plc.ts'
import type { RingDescriptor } from './data-space/record-ring.ts'

export interface LoadedProject {
  hash: string
  definition: ControlProject
  layout: Layout
  directory: PortDirectory
  /** The value at a cold start. */
  initialValue(ref: PortRef): Value
}

export interface PlcEvents {
  /** Another project is in place, or none. Paths may now lead elsewhere. */
  project: [project: LoadedProject | undefined]
  /** The state has changed. After a stop or a fault, outputs already have their safe values. */
  state: [status: PlcStatus]
}

/** Paths that were resolved once, and again after each online change. */
export interface Reader {
  /** In the order of the paths, with `undefined` for one that leads nowhere at present. */
  readonly refs: readonly (PortRef | undefined)[]
  /** The values of one task come from one cycle. */
  read(): (Value | undefined)[]
}

export interface RecordingOptions {
  /** The task that records. Each path lies in it, or in a device or system variable, which it then samples. */
  task: string
  paths: readonly string[]
  /** Records every nth cycle. */
  every?: number
  /** Records that the ring holds. When it is full, new ones are dropped and the next is marked as after a gap. */
  capacity: number
}

/** It lasts over stops, starts and online changes, for as long as its paths keep their task and type. */
export interface Recording {
  /** For a `RingReader`, on any thread. */
  ring: RingDescriptor
  /** Resolves once nothing more is written: after `close`, or a change that it does not outlast. Drain it then. */
  ended: Promise<void>
  close(): void
}

export type SubscriptionKind = 'DirectRead' | 'HighPerformance' | 'RealTime' | 'Recording'

export interface SubscriptionOptions {
  kind: SubscriptionKind
  paths: readonly string[]
  /** Rounded down to a multiple of each task's cycle; without it, every cycle. `DirectRead` has none. */
  sampleIntervalMs?: number
  /** For `Recording`: the records kept for each task, 10 unless set. */
  records?: number
}

export interface Sample {
  /** Absent for ports of devices and system variables, which are read on demand. */
  task?: string
  /** Microseconds since 1970. */
  timestampUs: number
  /** By the paths that were subscribed. */
  values: Record<string, Value>
}

export interface Subscription {
  /** The latest sample of each task; for `Recording`, those since the last read, oldest first. */
  read(): Sample[]
  close(): void
}

/** The ports of an IoDevice. Both calls are quick, and neither waits for a task. Offsets are those of its block. */
export interface DevicePorts {
  /** What `fill` stores in the `out` ports reaches the tasks together. Others keep their values. */
  setInputs(fill: (block: DataView) => void): void
  /** A copy of the block in which the `in` ports hold what the field is to get now: forced, safe or wired values. */
  outputs(): DataView
}

/** The PLC, for other code in its process. Whatever takes a path throws `PortError`. */
export interface Plc {
  readonly events: EventEmitter<PlcEvents>
  readonly project: LoadedProject | undefined
  status(): PlcStatus
  statistics(): TaskStatistics[]

  resolve(path: string, visible?: (port: Port) => boolean): PortRef
  /** The values of one task come from one cycle. */
  read(paths: readonly string[]): Value[]
  reader(paths: readonly string[]): Reader
  /** Checks all, then writes all. Resolves once they have landed, between two cycles, and can be read back. */
  write(values: readonly Assignment[]): Promise<void>
  /** Throws what `write` would. */
  checkWrite(value: Assignment): void
  subscribe(options: SubscriptionOptions): Subscription
  record(options: RecordingOptions): Recording

  /** Follows the device of this name through online changes. Call it anew after each, since offsets may move. */
  device(name: string): DevicePorts
  /** Replaces what `source` finds wrong with the resources of the project, such as a device's lost link. */
  setFindings(source: string, findings: Finding[]): void
  /** Stops the tasks for good. Await it first in an `onClose` that needs the last cycle or the safe values. */
  shutDown(): Promise<void>
}
