import type { StoredObject } from '../../kube/api-object.ts'
import { absent, type ChangeMark, isMark, listedAs, versionOf } from '../../project/change-mark.ts'
import { isSeal, stampOf } from '../../project/seal.ts'
import { canonicalJson } from '../../resources/content-hash.ts'
import { milliseconds } from '../../resources/duration.ts'
import type { Resource } from '../../resources/resource.ts'

export const defaultQuietPeriod = '2s'

export const quietPeriodMs = ({ spec }: Resource<'EdgeNode'>): number =>
  milliseconds(spec.quietPeriod ?? defaultQuietPeriod)

/** Whether more may follow this write, with nothing to say when all has come. */
function isLoose(object: StoredObject | undefined, before: StoredObject | undefined): boolean {
  const subject = (object ?? before) as StoredObject
  if (isMark(subject) || isSeal(subject)) return false
  const isRestamped =
    versionOf(object) === absent ? stampOf(before) : stampOf(object) !== stampOf(before) && stampOf(object)
  if (isRestamped) return false
  if (subject.kind !== 'EdgeNode') return true
  // Of an EdgeNode, only the labels decide on its control project.
  return (
    Boolean(object && before) &&
    canonicalJson(object?.metadata.labels ?? {}) !== canonicalJson(before?.metadata.labels ?? {})
  )
}

/** The latest writes to one site that no mark and no seal accounts for. */
export class LooseWrites {
  readonly #writes = new Map<string, { version: string; at: number }>()

  record(object: StoredObject | undefined, before: StoredObject | undefined): void {
    if (!isLoose(object, before)) return
    this.#writes.set(listedAs((object ?? before) as StoredObject), {
      version: versionOf(object),
      at: performance.now(),
    })
  }

  /** Forgets the writes that ended changes list, and those from before `oldest`. */
  settle(marks: readonly ChangeMark[], oldest: number): void {
    for (const [listed, { version, at }] of this.#writes) {
      if (at < oldest || marks.some(({ done }) => done.get(listed) === version)) this.#writes.delete(listed)
    }
  }

  /** Answers for a node when the last write that may concern it was seen, on the monotonic clock. */
  latest(): (node: StoredObject) => number {
    let shared = -Infinity
    for (const [listed, { at }] of this.#writes) if (!listed.startsWith('EdgeNode/')) shared = Math.max(shared, at)
    return (node) => Math.max(shared, this.#writes.get(listedAs(node))?.at ?? -Infinity)
  }
}
