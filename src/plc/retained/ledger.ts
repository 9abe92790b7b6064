import { keptForDays } from '../../ports/variables/value-change.ts'
import type { Holding, KeptValue } from '../../ports/variables/variables.ts'

/** What a change has altered of the values, as they were just before it. */
export interface Snapshot {
  /** The hash of the project that the change replaced. */
  from: string
  values: KeptValue[]
}

/** All that the PLC knows of its values. The lists have the oldest first. */
export interface Ledger {
  /** The hash of the project that `held` belongs to. */
  project?: string
  /** The hash of the project that a Rollout would return to. */
  returnsTo?: string
  held: Map<string, Holding>
  kept: KeptValue[]
  snapshots: Snapshot[]
}

export const emptyLedger = (): Ledger => ({ held: new Map(), kept: [], snapshots: [] })

export const keptLimits = { bytes: 16 * 1024 * 1024, values: 100_000, snapshots: 8 }

const keptForMs = keptForDays * 86_400_000
/** A board without a battery starts in 1970, and a value must not expire because the clock is then set. */
const clockIsSetAfter = Date.UTC(2025, 0)

export const isOverdue = ({ since }: KeptValue, now: number): boolean =>
  now >= clockIsSetAfter && now - since > keptForMs

/** Drops what has been kept for long enough. What was kept before the clock was set counts from now. */
export function withoutExpired(values: readonly KeptValue[], now: number): KeptValue[] {
  return values.flatMap((value) => {
    if (!isOverdue(value, now)) return value
    return value.since < clockIsSetAfter ? { ...value, since: now } : []
  })
}

/** Drops the oldest values beyond the limits, but none that the latest change has kept. */
export function withinLimits(values: readonly KeptValue[]): { kept: KeptValue[]; dropped: KeptValue[] } {
  let bytes = 0
  const lastToGo = values.findLastIndex((value, index) => {
    bytes += value.bytes.length
    return (
      value.since !== values.at(-1)?.since && (bytes > keptLimits.bytes || values.length - index > keptLimits.values)
    )
  })
  return { kept: values.slice(lastToGo + 1), dropped: values.slice(0, lastToGo + 1) }
}

/** The newest that fit the limits, and at least one. */
export function latestSnapshots(snapshots: readonly Snapshot[]): Snapshot[] {
  let bytes = 0
  const lastToGo = snapshots.findLastIndex(({ values }, index) => {
    bytes += values.reduce((sum, value) => sum + value.bytes.length, 0)
    const count = snapshots.length - index
    return count > 1 && (bytes > keptLimits.bytes || count > keptLimits.snapshots)
  })
  return snapshots.slice(lastToGo + 1)
}
