import { Backoff } from '../protocol/backoff.ts'
import { isApiError } from './api-error.ts'
import type { ApiObject, StoredObject } from './api-object.ts'
import { KubeClient } from './client.ts'

export interface InformerOptions {
  kind: string
  namespace?: string
  /** A watch on which nothing arrives for this long, not even a bookmark, is replaced. */
  silenceMs?: number
  signal: AbortSignal
  /** `object` is absent for a deletion, and `before` for a creation. */
  onChange(object: StoredObject | undefined, before: StoredObject | undefined): void
  onFailure(error: unknown): void
}

const keyOf = ({ metadata }: ApiObject): string => `${metadata.namespace}/${metadata.name}`
const versionOf = ({ metadata }: ApiObject): number => Number(metadata.resourceVersion)
const healthyWatchMs = 5000

/** Keeps every object of one kind, by one list and then one watch at a time. */
export class Informer {
  /** Resolves once the first whole list is in. */
  readonly listed: Promise<void>
  readonly #client: KubeClient
  readonly #options: InformerOptions
  readonly #objects = new Map<string, StoredObject>()

  constructor(client: KubeClient, options: InformerOptions) {
    const { promise, resolve } = Promise.withResolvers<void>()
    this.#client = client
    this.#options = options
    this.listed = promise
    void this.#run(resolve)
  }

  /** Takes the answer to a write, so that nothing is decided on the version before it. */
  absorb(object: StoredObject): void {
    if (this.#objects.get(keyOf(object))?.metadata.uid === object.metadata.uid) this.#put(object)
  }

  async #run(onListed: () => void): Promise<void> {
    const { signal } = this.#options
    const backoff = new Backoff(200, 15_000)
    const position: { version?: string } = {}
    while (!signal.aborted) {
      const began = performance.now()
      try {
        position.version ??= await this.#list()
        onListed()
        await this.#watch(position)
      } catch (error) {
        if (isApiError(error, 410)) position.version = undefined
        else if (!signal.aborted) this.#options.onFailure(error)
      }
      if (performance.now() - began > healthyWatchMs) backoff.reset()
      await backoff.wait(signal)
    }
  }

  async #list(): Promise<string> {
    const { kind, namespace, signal } = this.#options
    const { items, resourceVersion } = await this.#client.list<StoredObject>(kind, { namespace, signal })
    const present = new Set(items.map(keyOf))
    for (const object of this.#objects.values()) if (!present.has(keyOf(object))) this.#remove(object)
    // A list outranks version numbers, which go back when a cluster is restored from a backup.
    for (const item of items) this.#put(item, versionOf(item) !== versionOf(this.#objects.get(keyOf(item)) ?? item))
    return resourceVersion
  }

  async #watch(position: { version?: string }): Promise<void> {
    const { kind, namespace, signal, silenceMs = 90_000 } = this.#options
    const options = { namespace, signal, silenceMs, resourceVersion: position.version, timeoutSeconds: 600 }
    for await (const { type, object } of this.#client.watch<StoredObject>(kind, options)) {
      if (type === 'DELETED') this.#remove(object)
      else if (type !== 'BOOKMARK') this.#put(object)
      position.version = object.metadata.resourceVersion
    }
  }

  #put(object: StoredObject, regardless = false): void {
    const before = this.#objects.get(keyOf(object))
    if (before && versionOf(before) >= versionOf(object) && !regardless) return
    Reflect.deleteProperty(object.metadata, 'managedFields')
    this.#objects.set(keyOf(object), object)
    this.#options.onChange(object, before)
  }

  #remove(object: StoredObject): void {
    const before = this.#objects.get(keyOf(object))
    if (this.#objects.delete(keyOf(object))) this.#options.onChange(undefined, before)
  }
}
