import type { ProgramDefinition } from '../../ports/control-project.ts'

/** Indices into `ProgramHost.cycle`. */
export const cycleField = {
  /** Seconds since the task's last cycle was due: the cycle time, or a multiple after missed cycles. */
  dt: 0,
  /** When this cycle was due, in milliseconds on a monotonic clock that an online change does not disturb. */
  time: 1,
  /** Cycles that the task has run before this one since the PLC started. */
  count: 2,
} as const

/** What a task offers to its programs. Nothing here blocks or allocates. */
export interface ProgramHost {
  /** Set before each cycle. An array, since passing a fraction as an argument allocates. */
  readonly cycle: Float64Array
  /** The data space, where a language needs it as WebAssembly's. */
  readonly memory: WebAssembly.Memory | undefined
  /** The task runs in a test, where nothing may depend on the real clock or on chance. */
  readonly isVirtual: boolean
  /** Runs the tasks of a user event. Answers whether there are any. */
  raise(event: string): boolean
  /**
   * Hands a notification or an alarm to the main thread. `detail` is a notification's severity, or what `formatOrigin`
   * gave for an alarm's instance. Answers false if the queue is full.
   */
  post(kind: 'notification' | 'alarm', name: string, message: string, detail: string, json: string): boolean
}

/** `initialize` and `dispose` frame the life of a version's code; `start` and `stop` go with the PLC's state. */
export type Hook = 'initialize' | 'start' | 'stop' | 'dispose'

export interface ProgramInstance {
  /** One cycle. Whatever it throws faults the PLC. */
  execute(): void
  hook?(name: Hook, startKind?: string): void
  /** Forgets whatever the rehearsal before the first cycle left outside the block. */
  reset?(): void
}

/** A place in running code, as a debugger sees it. Both numbers count from 0; in WebAssembly, `column` is the byte. */
export interface Frame {
  url: string
  line: number
  column: number
}

export interface LoadedProgram {
  /** `block` is the instance's own stretch of the data space. */
  instantiate(name: string, block: Uint8Array): ProgramInstance
  /** What an error thrown by an instance means to the program's author. */
  explain(error: unknown): { message: string; line?: number }
}

/** Runs one language. */
export interface Loader {
  /** Called on the task's thread, once for each program, before the thread becomes real-time. */
  load(program: ProgramDefinition, host: ProgramHost): LoadedProgram
  /** The source line of a frame, if it lies in this program. Called on the main thread, for a task that hangs. */
  lineOf?(program: ProgramDefinition, frame: Frame): number | undefined
}
