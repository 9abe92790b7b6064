import type { Block } from './block.ts'

export interface ProgramDefinition<Code = unknown> extends Block {
  /** Of the Program resource. */
  name: string
  language: string
  /** JSON that the language's compiler wrote for its loader. */
  code: Code
}

export const systemEvents = ['coldStart', 'warmStart', 'hotStart', 'stop', 'exception'] as const

export type SystemEvent = (typeof systemEvents)[number]

export type Trigger =
  | { kind: 'cyclic'; cycleTimeUs: number; spinUs: number }
  | { kind: 'idle' }
  | { kind: 'system'; event: SystemEvent }
  | { kind: 'user'; event: string }

export interface TaskDefinition {
  name: string
  /** The name of the Task resource. */
  resource: string
  trigger: Trigger
  priority: number
  esm: number
  /** 0 is off, for both. */
  watchdogUs: number
  thresholdUs: number
  /** In the order of execution. A name is `<component>/<instance>`. */
  instances: { name: string; program: string }[]
}

/** What the field gives to programs are its `out` ports, and what programs drive are its `in` ports. */
export interface DeviceDefinition<Settings = unknown> extends Block {
  /** `<component>/<instance>`. */
  name: string
  /** The name of the IoDevice resource. */
  resource: string
  /** Nothing sets its inputs, so they may be written. */
  isSimulated: boolean
  settings: Settings
}

/** Full paths. */
export interface Connector {
  startPort: string
  endPort: string
}

export interface ControlProject {
  /** Those that have an instance. */
  programs: ProgramDefinition[]
  tasks: TaskDefinition[]
  devices: DeviceDefinition[]
  connectors: Connector[]
}

/** An interval in whole cycles, rounded down. A task that is not cyclic is sampled each time it runs. */
export function cyclesPer(intervalMs: number, task: TaskDefinition | undefined): number {
  return task?.trigger.kind === 'cyclic'
    ? Math.max(1, Math.floor(Math.round(intervalMs * 1000) / task.trigger.cycleTimeUs))
    : 1
}
