import { contentHash } from '../resources/content-hash.ts'
import { partKey } from './part.ts'

/**
 * `run` runs the part. `install` runs only its install step, while the version before it keeps serving.
 * `hold` means that the part does not link at present, so the node keeps whatever it has of it.
 */
export type PlanEntry =
  | { kind: string; name: string; action: 'run' | 'install'; hash: string }
  | { kind: string; name: string; action: 'hold' }

/** A node's whole desired state. A part that it does not name is removed. */
export interface Plan {
  hash: string
  entries: PlanEntry[]
}

export function planOf(entries: readonly PlanEntry[]): Plan {
  const sorted = entries.toSorted((a, b) => (partKey(a) < partKey(b) ? -1 : 1))
  return { hash: contentHash(sorted), entries: sorted }
}

export function hashesOf(plan: Plan): string[] {
  return plan.entries.flatMap((entry) => (entry.action === 'hold' ? [] : [entry.hash]))
}
