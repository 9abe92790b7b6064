import { isApiError } from '../../kube/api-error.ts'
import type { StoredObject } from '../../kube/api-object.ts'
import {
  absent,
  changeLabel,
  type ChangeMark,
  isWildcard,
  listedAs,
  readMark,
  refFrom,
  unfinishedIn,
  versionOf,
} from '../../project/change-mark.ts'
import { isKind } from '../../resources/schema/crd.ts'
import type { OperatorContext } from '../operator-context.ts'

/** What the API says of a snapshot of one site. */
export interface MarkReading {
  isTerminating: boolean
  marks: ChangeMark[]
  /** A change of which the snapshot holds a part, and what that change has still to write. */
  unfinished?: { mark: ChangeMark; configMap: string; awaited: string[] }
  /** A change has ended, and the snapshot lacks some of it. */
  isLagging: boolean
}

type Snapshot = ReadonlyMap<string, StoredObject>

/** A stop waits for this reading. */
const answerWithinMs = 2000
export const watchLagMs = 250

/**
 * Each kind has a watch of its own, so the cache may show an object before the mark that came first, or after the one
 * that came last. Marks that are read from the API after the snapshot was taken cannot be too old for it.
 */
export class MarkWatch {
  readonly #namespace: string
  readonly #context: OperatorContext
  /** By the version of a mark: since when the cache lacks what it lists as done, or that it once had all of it. */
  #lags = new Map<string, number | 'caught up'>()
  #mayReadNamespace = false

  constructor(namespace: string, context: OperatorContext) {
    this.#namespace = namespace
    this.#context = context
  }

  async read(objects: readonly StoredObject[]): Promise<MarkReading> {
    const signal = AbortSignal.any([this.#context.signal, AbortSignal.timeout(answerWithinMs)])
    const selection = { namespace: this.#namespace, labelSelector: `${changeLabel}=mark`, signal }
    const [{ items }, isTerminating] = await Promise.all([
      this.#context.client.list<StoredObject>('ConfigMap', selection),
      this.#isTerminating(signal),
    ])
    const snapshot: Snapshot = new Map(items.length > 0 ? objects.map((object) => [listedAs(object), object]) : [])
    const reading: MarkReading = { isTerminating, marks: [], isLagging: false }
    const lags = new Map<string, number | 'caught up'>()
    for (const stored of items) {
      const mark = readMark(stored)
      const awaited = unfinishedIn(mark, (listed) => versionIn(snapshot, listed))
      if (awaited) reading.unfinished ??= { mark, configMap: stored.metadata.name, awaited }
      const since = this.#lags.get(versionOf(stored)) ?? performance.now()
      const isCaughtUp = since === 'caught up' || (await this.#hasCaughtUp(snapshot, mark, since))
      lags.set(versionOf(stored), isCaughtUp ? 'caught up' : since)
      reading.isLagging ||= !isCaughtUp
      reading.marks.push(mark)
    }
    this.#lags = lags
    return reading
  }

  async #isTerminating(signal: AbortSignal): Promise<boolean> {
    try {
      const namespace = await this.#context.client.get({ kind: 'Namespace', name: this.#namespace }, signal)
      this.#mayReadNamespace = true
      return !namespace || namespace.metadata.deletionTimestamp !== undefined
    } catch (error) {
      // A role of an earlier release lacks this right. One that is lost may have gone with the namespace.
      if (isApiError(error, 403) && !this.#mayReadNamespace) return false
      throw error
    }
  }

  /** What differs from the mark may also have been written again since, which only the API can tell. */
  async #hasCaughtUp(snapshot: Snapshot, { done }: ChangeMark, since: number): Promise<boolean> {
    const differing = [...done].filter(([listed, after]) => (versionIn(snapshot, listed) ?? after) !== after)
    if (differing.length === 0) return true
    if (performance.now() - since < watchLagMs) return false
    for (const [kind, entries] of Map.groupBy(differing, ([listed]) => refFrom(listed).kind)) {
      const names = entries.map(([listed]) => listed)
      const fresh = await this.#readAgain(kind, names)
      const compared = names.some(isWildcard) ? [...fresh.keys(), ...snapshot.keys()] : names
      const isSame = (listed: string): boolean =>
        refFrom(listed).kind !== kind || versionOf(fresh.get(listed)) === versionOf(snapshot.get(listed))
      if (!compared.every(isSame)) return false
    }
    return true
  }

  async #readAgain(kind: string, names: readonly string[]): Promise<Snapshot> {
    const { client, signal } = this.#context
    const namespace = this.#namespace
    // A namespace may hold many Secrets that are none of ours.
    const found = isKind(kind)
      ? (await client.list<StoredObject>(kind, { namespace, signal })).items
      : await Promise.all(names.map((listed) => client.get<StoredObject>({ ...refFrom(listed), namespace }, signal)))
    return new Map(found.flatMap((object) => (object ? [[listedAs(object), object] as const] : [])))
  }
}

/** The cache has only the Secrets and ConfigMaps that are in use, so it says nothing of the others. */
function versionIn(snapshot: Snapshot, listed: string): string | undefined {
  const object = snapshot.get(listed)
  if (object) return versionOf(object)
  return isKind(refFrom(listed).kind) ? absent : undefined
}
