import { isApiError } from '../kube/api-error.ts'
import type { StoredObject } from '../kube/api-object.ts'
import type { KubeClient } from '../kube/client.ts'
import { namedAtMost } from '../resources/named-at-most.ts'
import {
  absent,
  type ChangeMark,
  isWildcard,
  type Listing,
  listedAs,
  markName,
  markObject,
  readMark,
  refFrom,
  versionOf,
} from './change-mark.ts'
import type { Change } from './changes.ts'
import { keyOf } from './project.ts'

/** One object of a change. `live` is how it was before. */
export type Write = Pick<Change, 'action' | 'object'> & { live?: StoredObject }

export interface MarkOptions {
  owner: string
  /** Looked at besides the namespaces of the objects. */
  namespace?: string
  /** The files are all that this owner declares, so they also settle a change that was cut off. */
  isWholeSet?: boolean
  onWarning?: (message: string) => void
  signal?: AbortSignal
}

const triesOnConflict = 8
/** An operator that lags by less than this still finds the change before the latest. */
const rememberedMs = 10_000

const isWrite = ({ action }: Write): boolean => action !== 'unchanged'

/** Writes the beginning and the end of one change to one namespace. */
class Marker {
  readonly #namespace: string
  readonly #client: KubeClient
  readonly #options: MarkOptions

  constructor(client: KubeClient, namespace: string, options: MarkOptions) {
    this.#client = client
    this.#namespace = namespace
    this.#options = options
  }

  async abandonedCreations(): Promise<string[]> {
    const stored = await this.#read().catch((error: unknown) => {
      if (!isApiError(error, 403)) throw error
    })
    return Array.from(stored ? readMark(stored).open : [])
      .filter(([, before]) => before === absent)
      .map(([listed]) => refFrom(listed))
      .map(({ kind, name }) => keyOf({ kind, metadata: { namespace: this.#namespace, name } }))
  }

  /** Answers whether it may mark. One who may write Tasks and no ConfigMaps still applies, under the quiet period. */
  async begin(changes: readonly Write[]): Promise<boolean> {
    const before = this.#within(changes)
      .filter(isWrite)
      .map((change) => [listedAs(change.object), versionOf(change.live)] as const)
    try {
      await this.#update((mark) =>
        before.length > 0 ? { ...mark, open: new Map([...before, ...mark.open]) } : undefined,
      )
      return true
    } catch (error) {
      if (!isApiError(error, 403)) throw error
      if (before.length > 0)
        this.#options.onWarning?.(
          `the change is not marked, so nodes take it after their quiet period: ${error.message}`,
        )
      return false
    }
  }

  async end(changes: readonly Write[]): Promise<void> {
    const made = this.#within(changes)
    let lacking: Listing = new Map()
    await this.#update(async (mark) => {
      lacking = await this.#stillOpen(mark.open, made)
      // What the earlier change wrote reaches the nodes with this one, so the operator must have that too.
      const ended = made.filter((change) => isWrite(change) || mark.open.has(listedAs(change.object)))
      if (ended.length === 0 && lacking.size === mark.open.size) return undefined
      const after = ended.map(
        ({ action, object }) => [listedAs(object), action === 'deleted' ? absent : versionOf(object)] as const,
      )
      const recent = Date.now() - mark.endedAt < rememberedMs ? mark.done : []
      return { ...mark, open: lacking, done: new Map([...recent, ...after]), endedAt: Date.now() }
    })
    if (lacking.size === 0 || made.length === 0 || (await this.#isUntouched(lacking))) return
    const names = namedAtMost([...lacking.keys()], 5)
    this.#options.onWarning?.(
      `nodes in ${this.#namespace} get nothing yet, because an earlier change of ${names} has not ended; apply those files again`,
    )
  }

  #within(changes: readonly Write[]): Write[] {
    return changes.filter(({ object }) => object.metadata.namespace === this.#namespace)
  }

  /** Other files of the same owner neither finish a change nor take it back, and it may still be under way. */
  async #stillOpen(open: Listing, made: readonly Write[]): Promise<Listing> {
    if (this.#options.isWholeSet) return new Map()
    const covered = new Set(made.flatMap(({ object }) => [listedAs(object), `${object.kind}/*`]))
    const rest = new Map(open.entries().filter(([listed]) => !covered.has(listed)))
    if (rest.size === 0 || rest.size === open.size) return rest
    const isAbandoned = await this.#isUntouched(rest)
    return isAbandoned ? new Map() : rest
  }

  async #isUntouched(listing: Listing): Promise<boolean> {
    for (const [listed, before] of listing) {
      if (isWildcard(listed)) return false
      const now = await this.#client.get({ ...refFrom(listed), namespace: this.#namespace }, this.#options.signal)
      if (versionOf(now) !== before) return false
    }
    return true
  }

  #read(): Promise<StoredObject | undefined> {
    const { owner, signal } = this.#options
    return this.#client.get({ kind: 'ConfigMap', namespace: this.#namespace, name: markName(owner) }, signal)
  }

  async #update(
    edit: (mark: ChangeMark) => ChangeMark | undefined | Promise<ChangeMark | undefined>,
    tries = 1,
  ): Promise<void> {
    const { owner, signal } = this.#options
    const stored = await this.#read()
    const mark = await edit(stored ? readMark(stored) : { owner, open: new Map(), done: new Map(), endedAt: 0 })
    if (!mark) return
    const object = markObject({ ...mark, owner }, this.#namespace)
    object.metadata.resourceVersion = stored?.metadata.resourceVersion
    try {
      await this.#client[stored ? 'replace' : 'create'](object, { signal })
    } catch (error) {
      const isStale = isApiError(error, 409) || (stored !== undefined && isApiError(error, 404))
      if (!isStale || tries === triesOnConflict) throw error
      await this.#update(edit, tries + 1)
    }
  }
}

function markersFor(client: KubeClient, subjects: readonly { object: StoredObject }[], options: MarkOptions): Marker[] {
  const namespaces = new Set([options.namespace, ...subjects.map(({ object }) => object.metadata.namespace)])
  return [...namespaces].flatMap((namespace) => (namespace ? new Marker(client, namespace, options) : []))
}

/** The keys of what this owner created in a change that was cut off. No node has had them. */
export async function abandonedCreations(
  client: KubeClient,
  subjects: readonly { object: StoredObject }[],
  options: MarkOptions,
): Promise<Set<string>> {
  const found = await Promise.all(markersFor(client, subjects, options).map((marker) => marker.abandonedCreations()))
  return new Set(found.flat())
}

/** Nodes get nothing of `planned` until `write` has answered what it made of it. If it throws, they go on waiting. */
export async function asOneChange<Made extends Write>(
  client: KubeClient,
  planned: readonly Write[],
  options: MarkOptions,
  write: () => Promise<Made[]>,
): Promise<Made[]> {
  const begun: Marker[] = []
  for (const marker of markersFor(client, planned, options)) if (await marker.begin(planned)) begun.push(marker)
  const made = await write()
  for (const marker of begun) await marker.end(made)
  return made
}
