import type { Logger } from 'pino'
import { addressOf, type StoredObject } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { Backoff } from '../../pacing/backoff.ts'
import { dataKinds, mayBeNamed, tellsOfChange } from '../../project/objects-in-use.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { formatRef, refOf } from '../../resources/resource.ts'

export interface SiteObjectsOptions {
  client: KubeClient
  log: Logger
  signal: AbortSignal
  onChange(object: StoredObject | undefined, before: StoredObject | undefined): void
  /** `isFetching` may have become false. */
  onFetched(): void
}

const parallelFetches = 8

/** The objects of one namespace: all of our kinds, and of its Secrets and ConfigMaps those in use. All by `Kind/name`. */
export class SiteObjects {
  readonly held = new Map<string, StoredObject>()
  /** Why a fetch is being tried again. */
  failure: string | undefined
  readonly #options: SiteObjectsOptions
  readonly #outlines = new Map<string, StoredObject>()
  /** How many resources may mean each name. */
  readonly #uses = new Map<string, number>()
  readonly #due = new Set<string>()
  #isWorking = false

  constructor(options: SiteObjectsOptions) {
    this.#options = options
  }

  /** Something in use is missing from `held`, or is there in an old version. */
  get isFetching(): boolean {
    return this.#isWorking
  }

  get isEmpty(): boolean {
    return this.held.size === 0 && this.#outlines.size === 0 && !this.#isWorking
  }

  /** Takes what a watch tells: a resource, or the outline of a Secret or ConfigMap. */
  record(object: StoredObject | undefined, before: StoredObject | undefined): void {
    const subject = (object ?? before) as StoredObject
    const key = formatRef(refOf(subject))
    if (!dataKinds.includes(subject.kind)) {
      // Counting up first keeps what both versions name.
      if (object) this.#count(object, 1)
      if (before) this.#count(before, -1)
      return this.#hold(key, object)
    }
    if (object) this.#outlines.set(key, object)
    else this.#outlines.delete(key)
    this.#review(key)
  }

  #count(resource: StoredObject, step: 1 | -1): void {
    for (const name of mayBeNamed([resource])) {
      const earlier = this.#uses.get(name) ?? 0
      if (earlier + step === 0) this.#uses.delete(name)
      else this.#uses.set(name, earlier + step)
      if (earlier === 0 || earlier + step === 0) for (const kind of dataKinds) this.#review(formatRef({ kind, name }))
    }
  }

  #outlineInUse(key: string): StoredObject | undefined {
    const outline = this.#outlines.get(key)
    return outline && (this.#uses.has(outline.metadata.name) || tellsOfChange(outline)) ? outline : undefined
  }

  #review(key: string): void {
    if (!this.#outlineInUse(key)) return this.#hold(key, undefined)
    this.#due.add(key)
    if (!this.#isWorking) void this.#work()
  }

  #hold(key: string, object: StoredObject | undefined): void {
    const before = this.held.get(key)
    if (object) this.held.set(key, object)
    else this.held.delete(key)
    if (object ?? before) this.#options.onChange(object, before)
  }

  async #work(): Promise<void> {
    const { signal } = this.#options
    const backoff = new Backoff(200, 15_000)
    this.#isWorking = true
    while (this.#due.size > 0 && !signal.aborted) {
      const keys = this.#due.values().take(parallelFetches).toArray()
      const failures = await Promise.all(keys.map((key) => this.#fetch(key)))
      this.failure = failures.find((failure) => failure !== undefined)
      if (this.failure === undefined) backoff.reset()
      else await backoff.wait(signal)
    }
    this.#isWorking = false
    if (!signal.aborted) this.#options.onFetched()
  }

  /** Answers why it failed, if it did. */
  async #fetch(key: string): Promise<string | undefined> {
    const { client, log, signal } = this.#options
    const heldVersion = (): string | undefined => this.held.get(key)?.metadata.resourceVersion
    const outline = this.#outlineInUse(key)
    this.#due.delete(key)
    if (!outline || outline.metadata.resourceVersion === heldVersion()) return undefined
    let object: StoredObject | undefined
    try {
      object = await client.find<StoredObject>(addressOf(outline), signal)
    } catch (error) {
      const cause = `${key} cannot be read: ${errorMessage(error)}`
      if (!signal.aborted) log.warn({ namespace: outline.metadata.namespace, cause }, 'a site waits for an object')
      this.#due.add(key)
      return cause
    }
    if (object) Reflect.deleteProperty(object.metadata, 'managedFields')
    if (this.#outlineInUse(key) && object?.metadata.resourceVersion !== heldVersion()) this.#hold(key, object)
    return undefined
  }
}
