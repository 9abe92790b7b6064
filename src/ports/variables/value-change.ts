import { contentHash } from '../../resources/content-hash.ts'
import type { DataType } from '../types.ts'
import { type CarriedValue, carryValue, fate, leafMask } from './carried-value.ts'
import { type Declared, type Holding, isSameType, type KeptValue } from './variables.ts'

export const keptForDays = 30

export interface ValuesBefore {
  held: ReadonlyMap<string, Holding>
  /** The oldest first. */
  kept: readonly KeptValue[]
  /** Set where the change is a Rollout's return: the snapshots of the changes that it takes back. */
  recalled?: readonly KeptValue[]
}

/** What a change does to the values of a project. */
export interface ValueChange {
  held: Map<string, Holding>
  /** The variables whose value is anything but a plain copy of the one before, or their plain initial value. */
  carried: Map<string, CarriedValue>
  kept: KeptValue[]
  /** What a return needs besides `kept`. */
  snapshot: KeptValue[]
}

const typeHashes = new WeakMap<DataType, string>()

export function hashOfType(type: DataType): string {
  const hash = typeHashes.get(type) ?? contentHash(type).slice(0, 16)
  typeHashes.set(type, hash)
  return hash
}

/** The leaves of a value that have met one of these fates. */
export function partOf(
  value: Holding,
  fates: Uint8Array,
  wanted: readonly number[],
  { rank, since }: Pick<KeptValue, 'rank' | 'since'>,
): KeptValue[] {
  if (!fates.some((each) => wanted.includes(each))) return []
  const mask = fates.map((each) => Number(wanted.includes(each)))
  // Copies, since the bytes may be a view of a whole task's.
  const [bytes, origin] = [new Uint8Array(value.bytes), value.origin && new Uint8Array(value.origin)]
  return [{ ...value, bytes, origin, mask, rank, since }]
}

/** Tells the kept values that have only the hash of their type what type that is. */
function withTypes(kept: readonly KeptValue[], declared: ReadonlyMap<string, Declared>): KeptValue[] {
  return kept.map((value) => {
    const { type, initial } = (value.typeHash !== undefined && declared.get(value.name)) || {}
    if (!type || hashOfType(type) !== value.typeHash || initial?.length !== value.bytes.length) return value
    return { ...value, type, mask: leafMask({ type, bytes: value.bytes }), typeHash: undefined }
  })
}

/** The kept values that a variable may take, the best first: those of its own type, and then the newest. */
function candidatesFor({ type, retain }: Declared, recalled: KeptValue[], kept: KeptValue[]): KeptValue[] {
  const isOwn = (value: KeptValue): boolean => isSameType(value.type, type)
  const usable = retain ? kept.filter(({ typeHash }) => typeHash === undefined).toReversed() : []
  return [...recalled.filter(isOwn), ...usable.filter(isOwn), ...usable.filter((value) => !isOwn(value))]
}

/** What is left of a kept value once a variable has taken from it. */
function restOf(value: KeptValue, fates: Uint8Array | undefined): KeptValue[] {
  if (!fates) return [value]
  const outranked = value.rank === 'owed' ? partOf(value, fates, [fate.displaced], { ...value, rank: 'spare' }) : []
  return [...outranked, ...partOf(value, fates, [fate.lost], value)]
}

/** Works out every value after a change, and what is kept of those that it has no place for. It is pure. */
export function changeValues(before: ValuesBefore, variables: readonly Declared[], since: number): ValueChange {
  const declared = new Map(variables.map((variable) => [variable.name, variable]))
  const kept = withTypes(before.kept, declared)
  const keptByName = Map.groupBy(kept, ({ name }) => name)
  const recalledByName = Map.groupBy(before.recalled ?? [], ({ name }) => name)
  const change: ValueChange = { held: new Map(), carried: new Map(), kept: [], snapshot: [] }

  for (const variable of variables) {
    const { name, type, retain, initial } = variable
    const running = before.held.get(name)
    if (running?.retain === retain && isSameType(running.type, type)) {
      change.held.set(name, { ...running, type, origin: running.origin ?? initial })
      continue
    }
    const candidates = candidatesFor(variable, recalledByName.get(name) ?? [], keptByName.get(name) ?? [])
    const carried = running || candidates.length > 0 ? carryValue(variable, running, candidates) : undefined
    if (carried) change.carried.set(name, carried)
    change.held.set(name, carried?.holding ?? { name, type, retain, bytes: initial, origin: initial, isFresh: true })
  }

  change.kept = kept.flatMap((value) => restOf(value, change.carried.get(value.name)?.fates.get(value)))
  for (const value of before.held.values()) {
    const carried = change.carried.get(value.name)
    if (!carried && declared.has(value.name)) continue
    const fates = carried?.fates.get(value) ?? leafMask(value)
    const part = (rank: KeptValue['rank'], ...wanted: number[]): KeptValue[] =>
      partOf(value, fates, wanted, { rank, since })
    // Where a whole number has become a real, its scale may have changed too, so it is not converted back.
    const reset = [fate.displaced, fate.recast, ...(value.retain ? [] : [fate.lost])]
    change.snapshot.push(...part('owed', ...reset), ...part('spare', fate.converted))
    if (!value.retain) continue
    // What a failed change has computed must not replace good values when its correction arrives.
    change.kept.push(...part(before.recalled ? 'spare' : 'owed', fate.lost))
    if (!value.origin || Buffer.compare(value.bytes, value.origin) !== 0)
      change.kept.push(...part('spare', fate.displaced))
    if (carried?.declared.retain === false)
      change.kept.push(...part('continued', fate.copied, fate.converted, fate.recast))
  }
  return change
}
