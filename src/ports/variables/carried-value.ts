import type { DataType } from '../types.ts'
import { viewOf } from '../values.ts'
import { convertLeaf, isRecast, isSameLeaf, pairLeaves } from './conversion.ts'
import { type Declared, type Holding, isSameType, type KeptValue } from './variables.ts'

/** What became of a leaf of an earlier value. One that is `displaced` fits, but another value has taken its place. */
export const fate = { lost: 1, displaced: 2, copied: 3, converted: 4, recast: 5 } as const
/** Where a leaf of the new value comes from. */
export const source = { initial: 0, owed: 1, running: 2, spare: 3 } as const

/** A variable's value after a change. `sources` and `fates` have an entry at the first byte of each leaf. */
export interface CarriedValue {
  declared: Declared
  holding: Holding
  sources: Uint8Array
  /** The value before the change, if it may be carried. */
  donor: Holding | undefined
  fates: Map<Holding, Uint8Array>
}

/** 1 at the first byte of each leaf. */
export function leafMask({ type, bytes }: { type: DataType; bytes: Uint8Array }): Uint8Array {
  const mask = new Uint8Array(bytes.length)
  pairLeaves(type, type, ({ at }) => void (mask[at] = 1))
  return mask
}

/** Fills a variable leaf by leaf, from the first value that fits: an owed one, the running one, or a spare one. */
export function carryValue(declared: Declared, running: Holding | undefined, kept: readonly KeptValue[]): CarriedValue {
  const { name, type, retain, initial } = declared
  const [bytes, origin] = [new Uint8Array(initial), new Uint8Array(initial)]
  const [values, origins, scratch] = [viewOf(bytes), viewOf(origin), viewOf(new Uint8Array(initial.length))]
  const sources = new Uint8Array(initial.length)
  const fates = new Map<Holding, Uint8Array>()

  function takeFrom(donor: Holding, mask: Uint8Array, label: number): void {
    const outcome = new Uint8Array(mask)
    const [oldValues, oldOrigins] = [viewOf(donor.bytes), donor.origin && viewOf(donor.origin)]
    fates.set(donor, outcome)
    pairLeaves(donor.type, type, (from, to) => {
      const isTaken = sources[to.at] !== source.initial
      if (mask[from.at] === 0 || !convertLeaf(from, oldValues, to, isTaken ? scratch : values)) return
      if (isTaken) return void (outcome[from.at] = fate.displaced)
      sources[to.at] = label
      if (isSameLeaf(from.type, to.type)) outcome[from.at] = fate.copied
      else outcome[from.at] = isRecast(from.type, to.type) ? fate.recast : fate.converted
      // An initial value that the new type cannot hold differs from the new one, and the value itself stands in for it.
      if (oldOrigins && !convertLeaf(from, oldOrigins, to, origins)) convertLeaf(from, oldValues, to, origins)
    })
  }

  // Only a retained value is converted.
  const donor = running && (retain || running.retain || isSameType(running.type, type)) ? running : undefined
  for (const each of kept) if (each.rank === 'owed') takeFrom(each, each.mask, source.owed)
  if (donor) takeFrom(donor, leafMask(donor), source.running)
  for (const each of kept) if (each.rank !== 'owed') takeFrom(each, each.mask, source.spare)
  const isWritten = [...fates.keys()].some((each) => each.isWritten)
  return { declared, holding: { name, type, retain, bytes, origin, isWritten }, sources, donor, fates }
}
