import type { Patch } from '../plc/data-space/data-space.ts'
import type { ControlProject } from '../ports/control-project.ts'
import type { StartKind } from '../protocol/services/plc.ts'
import type { Location } from '../resources/reading/source-text.ts'
import type { Condition } from './conditions.ts'

/** A step with its ports resolved and its values checked. */
export type Action =
  | { kind: 'set'; patches: Patch[] }
  /** All that is forced from here on. */
  | { kind: 'forces'; patches: Patch[] }
  | { kind: 'raise'; event: string }
  | { kind: 'restart'; start: StartKind }
  /** The conditions hold now and after every cycle. `expect` has no duration, and `advance` no conditions. */
  | { kind: 'always'; conditions: Condition[]; durationUs: number }
  | { kind: 'eventually'; conditions: Condition[]; durationUs: number }
  | { kind: 'fault'; text: string; durationUs: number }

export type Step = Action & { location: Location }

export interface Scenario {
  name: string
  location: Location
  project: ControlProject
  steps: Step[]
}

export interface Failure {
  location: Location
  message: string
  port?: string
  expected?: string
  actual?: string
}

export interface Outcome {
  /** How far the virtual clock got. */
  timeUs: number
  failure?: Failure
}
