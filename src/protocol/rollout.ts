import type { AccessLimits } from './access/limits.ts'
import { plcSettingsPart } from './parts/plc-settings.ts'
import { type Plan, type PlanEntry, planOf } from './plan.ts'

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
 * itself if it breaches a gate. `keep` changes only the settings, and `return` takes back the trial of that revision.
 * With each of them, whatever goes beyond `access` is taken away first, and for good.
 */
export type Directive = { access?: AccessLimits } & (
  | { action: 'run'; plan: Plan }
  | { action: 'try'; plan: Plan; revision: string; gates: HealthGates }
  | { action: 'keep'; settings: PlanEntry[] }
  | { action: 'return'; settings: PlanEntry[]; revision: string }
)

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

const isSetting = ({ kind }: PlanEntry): boolean => kind === plcSettingsPart.kind

/** What no Rollout holds up or takes back: a stop must not wait for a wave, and a return must not start a machine. */
export const settingsOf = (plan: Plan | undefined): PlanEntry[] => plan?.entries.filter(isSetting) ?? []

export const withSettings = (plan: Plan, settings: readonly PlanEntry[]): Plan =>
  planOf([...plan.entries.filter((entry) => !isSetting(entry)), ...settings])

const governedHashes = new WeakMap<Plan, string>()

/** Equal for plans that differ in their settings at most. */
export function governedHash(plan: Plan): string {
  const hash = governedHashes.get(plan) ?? withSettings(plan, []).hash
  governedHashes.set(plan, hash)
  return hash
}
