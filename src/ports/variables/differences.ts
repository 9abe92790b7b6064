import { readValue, viewOf } from '../values.ts'
import { pairLeaves, type Place } from './conversion.ts'
import type { Declared, Holding } from './variables.ts'

/** A value that runs on although its initial value in Git has changed. Both are written for people. */
export interface Difference {
  /** Without the default component. */
  path: string
  value: string
  initial: string
}

/**
 * How a leaf stands whose initial value is not the one that it started from. `agrees` has the new one all the same, or
 * follows a connector. `computed` is the program's own work: it is not retained and has changed since its start, or a
 * rehearsal from the new initial value has arrived at the very same value.
 */
export const standing = { differs: 1, agrees: 2, computed: 3 } as const

export const hasOtherOrigin = ({ origin }: Holding, { initial }: Declared): boolean =>
  origin !== undefined && Buffer.compare(origin, initial) !== 0

/** A `standing` at the first byte of each leaf that has one. */
export function standingsOf(value: Holding, declared: Declared, rehearsed?: Uint8Array): Uint8Array {
  const standings = new Uint8Array(value.bytes.length)
  const [now, origin, initial] = [
    viewOf(value.bytes),
    viewOf(value.origin ?? declared.initial),
    viewOf(declared.initial),
  ]
  const isEqual = ({ type, at }: Place, one: DataView, other: DataView): boolean =>
    Object.is(readValue(type, one, at), readValue(type, other, at))
  const [isOwn, probe] = [!value.retain && !value.isWritten && !declared.isChannel, rehearsed && viewOf(rehearsed)]
  const isComputed = (leaf: Place): boolean =>
    (isOwn && !isEqual(leaf, now, origin)) || (probe !== undefined && isEqual(leaf, now, probe))
  pairLeaves(declared.type, declared.type, (leaf) => {
    if (isEqual(leaf, origin, initial)) return
    const isWired = declared.wired.some(([from, to]) => from <= leaf.at && leaf.at < to)
    if (isWired || isEqual(leaf, now, initial)) standings[leaf.at] = standing.agrees
    else standings[leaf.at] = isComputed(leaf) ? standing.computed : standing.differs
  })
  return standings
}

export const describeDifference = ({ path, value, initial }: Difference): string =>
  `${path} keeps ${value}, while its initial value in Git is ${initial}`
