import type { Plan } from './plan.ts'

export interface HealthGates {
  /** How long every part may take to run. */
  timeoutMs: number
  soakMs: number
  maxMissedCycles?: number
  ports: { port: string; min?: number; max?: number }[]
  /** The swap waits until this BOOL port is true. */
  safeStatePort?: string
}

/**
 * What the operator wants of a node. `run` is a plan without a Rollout. `try` is one that the node takes back by
 * itself if it breaches a gate. `keep` changes nothing, and `return` takes back the trial of that revision.
 */
export type Directive =
  | { action: 'run'; plan: Plan }
  | { action: 'try'; plan: Plan; revision: string; gates: HealthGates }
  | { action: 'keep' }
  | { action: 'return'; revision: string }

export interface Breach {
  gate: string
  value: string
}

export const trialPhases = ['Waiting', 'Applying', 'Soaking', 'Passed', 'Failed', 'Returned'] as const

/** How a node fares with a revision. `Waiting` is for the safe state. */
export interface TrialReport {
  revision: string
  phase: (typeof trialPhases)[number]
  breach?: Breach
}
