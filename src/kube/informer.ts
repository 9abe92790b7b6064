import { Backoff } from '../pacing/backoff.ts'
import { isApiError } from './api-error.ts'
import type { ApiObject, StoredObject } from './api-object.ts'
import { KubeClient } from './client.ts'
import { outlineOf } from './outline.ts'

export interface InformerOptions {
  kind: string
  namespace?: string
  /** Keeps only the outline of each object. */
  outlines?: boolean
  /** A watch on which nothing arrives for this long, not even its end, is replaced. */
  silenceMs?: number
  signal: AbortSignal
  /** `object` is absent for a deletion, and `before` for a creation. */
  onChange(object: StoredObject | undefined, before: StoredObject | undefined): void
  onListed(): void
  onLackingCrd?(): void
  onFailure(error: unknown): void
}

const keyOf = ({ metadata }: ApiObject): string => `${metadata.namespace}/${metadata.name}`
const versionOf = ({ metadata }: ApiObject): number => Number(metadata.resourceVersion)
const healthyWatchMs = 5000

/** Keeps every object of one kind, by one list and then one watch at a time. */
export class Informer {
  readonly #client: KubeClient
  readonly #options: InformerOptions
  readonly #objects = new Map<string, StoredObject>()
  /** Where the next watch begins. Without it, a list comes first. */
  #version: string | undefined
  /** The list is known to be empty, and is asked for again until there is something to watch. */
  #lacksCrd = false

  constructor(client: KubeClient, options: InformerOptions) {
    this.#client = client
    this.#options = options
    void this.#run()
  }

  /** It has a whole list, and can follow on from there. Otherwise, what is absent here may still exist. */
  get isListed(): boolean {
    return this.#version !== undefined
  }

  /** Takes the answer to a write, so that nothing is decided on the version before it. */
  absorb(object: StoredObject): void {
    if (this.#objects.get(keyOf(object))?.metadata.uid !== object.metadata.uid) return
    this.#put(this.#options.outlines ? outlineOf(object) : object)
  }

  async #run(): Promise<void> {
    const { signal } = this.#options
    const backoff = new Backoff(200, 15_000)
    while (!signal.aborted) {
      const began = performance.now()
      try {
        if (!this.isListed || this.#lacksCrd) {
          this.#version = await this.#list()
          this.#options.onListed()
        }
        if (!this.#lacksCrd && (await this.#watch())) {
          backoff.reset()
          continue
        }
      } catch (error) {
        // A refusal can last, and the events since would then come back kind by kind, through states that never were.
        if (isApiError(error, 403, 404, 410)) this.#version = undefined
        if (!isApiError(error, 410) && !signal.aborted) this.#options.onFailure(error)
      }
      if (performance.now() - began > healthyWatchMs) backoff.reset()
      await backoff.wait(signal)
    }
  }

  async #list(): Promise<string> {
    const { kind, namespace, outlines, signal } = this.#options
    const listing = await this.#client.list<StoredObject>(kind, { namespace, outlines, signal })
    const { items, resourceVersion, lacksCrd = false } = listing
    if (lacksCrd && !this.#lacksCrd) this.#options.onLackingCrd?.()
    this.#lacksCrd = lacksCrd
    const present = new Set(items.map(keyOf))
    for (const object of this.#objects.values()) if (!present.has(keyOf(object))) this.#remove(object)
    // A list outranks version numbers, which go back when a cluster is restored from a backup.
    for (const item of items) this.#put(item, versionOf(item) !== versionOf(this.#objects.get(keyOf(item)) ?? item))
    return resourceVersion
  }

  /**
   * Answers whether it ran its time. Kubernetes need not send anything on an idle watch, so it is asked to end each one
   * well within the silence. A watch that does not even end is dead.
   */
  async #watch(): Promise<boolean> {
    const { kind, namespace, outlines, signal, silenceMs: allowedMs = 90_000 } = this.#options
    const timeoutSeconds = Math.max(1, Math.floor(((2 + Math.random()) * allowedMs) / 6000))
    const silenceMs = Math.max(allowedMs, 2000 * timeoutSeconds)
    const options = { namespace, outlines, signal, silenceMs, resourceVersion: this.#version, timeoutSeconds }
    const began = performance.now()
    for await (const { type, object } of this.#client.watch<StoredObject>(kind, options)) {
      if (type === 'DELETED') this.#remove(object)
      else if (type !== 'BOOKMARK') this.#put(object)
      this.#version = object.metadata.resourceVersion
    }
    return performance.now() - began > 900 * timeoutSeconds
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
