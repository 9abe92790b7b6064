import { EventEmitter } from 'node:events'
import type { Logger } from 'pino'
import type { ApiObject, StoredObject } from '../kube/api-object.ts'
import { KubeClient } from '../kube/client.ts'
import { UserError } from '../resources/error-message.ts'
import { formatRef, type ResourceRef, type Secret } from '../resources/resource.ts'
import { SiteObjects } from './cache/site-objects.ts'
import { WatchedScope } from './cache/watched-scope.ts'

export interface CacheOptions {
  /** Without any, all. */
  namespaces?: readonly string[]
  silenceMs?: number
  log: Logger
  signal: AbortSignal
}

type Change = [object: StoredObject | undefined, before: StoredObject | undefined]

/** All that the operator reads, by namespace. A Secret or ConfigMap that is not in use is absent here. */
export class ObjectCache {
  /** Resolves once every kind has been listed, in all namespaces or in one of those named. */
  readonly listed: Promise<void>
  readonly changes = new EventEmitter<{ change: Change }>()
  readonly #client: KubeClient
  readonly #options: CacheOptions
  readonly #sites = new Map<string, SiteObjects>()
  readonly #scopes = new Map<string | undefined, WatchedScope>()
  readonly #waiting = new Map<string, (() => void)[]>()

  constructor(client: KubeClient, options: CacheOptions) {
    const { namespaces = [], silenceMs, log, signal } = options
    const { promise, resolve } = Promise.withResolvers<void>()
    this.listed = promise
    this.#client = client
    this.#options = options
    for (const namespace of namespaces.length > 0 ? new Set(namespaces) : [undefined]) {
      const scope = new WatchedScope(client, {
        namespace,
        silenceMs,
        log,
        signal,
        onChange: (...change) => this.#record(...change),
        onListed: () => {
          resolve()
          for (const each of this.#waiting.keys()) this.#wake(each)
        },
      })
      this.#scopes.set(namespace, scope)
    }
  }

  namespaces(): string[] {
    return [...this.#sites].filter(([, site]) => site.held.size > 0).map(([namespace]) => namespace)
  }

  /** Why sites are not served, by namespace. Without a namespace, it holds for all. */
  problems(): Map<string | undefined, string> {
    const causes = [
      ...Array.from(this.#sites, ([namespace, { failure }]) => [namespace, failure] as const),
      ...Array.from(this.#scopes, ([namespace, { problem }]) => [namespace, problem] as const),
    ]
    return new Map(causes.flatMap(([namespace, cause]) => (cause ? [[namespace, cause] as const] : [])))
  }

  /** On the monotonic clock. It is the present for a namespace that has not been listed yet. */
  firstListedAt(namespace: string): number {
    return this.#scopeOf(namespace)?.firstListedAt ?? performance.now()
  }

  /** What is known at present, which may be part of a list. Make no plan from it. */
  objectsIn(namespace: string): StoredObject[] {
    return [...(this.#sites.get(namespace)?.held.values() ?? [])]
  }

  /**
   * The objects of a namespace at one moment, with the content of each Secret and ConfigMap that one of them names.
   * It waits for as long as the namespace is not served.
   */
  snapshot(namespace: string): Promise<StoredObject[]> {
    return new Promise((resolve) => this.onceWhole(namespace, () => resolve(this.objectsIn(namespace))))
  }

  /** Acts once every kind is listed and all that is in use is fetched. Those who wait keep their order. */
  onceWhole(namespace: string, act: () => void): void {
    const waiting = this.#waiting.get(namespace)
    if (waiting) waiting.push(act)
    else if (this.#isWhole(namespace)) act()
    else this.#waiting.set(namespace, [act])
  }

  get<T = StoredObject>(namespace: string | undefined, ref: ResourceRef): T | undefined {
    return this.#sites.get(namespace ?? '')?.held.get(formatRef(ref)) as T | undefined
  }

  /** The values, as text, of a Secret that a resource names. */
  secret(namespace: string | undefined, name: string): Record<string, string> {
    const secret = this.get<Secret>(namespace, { kind: 'Secret', name })
    if (!secret) throw new UserError(`there is no Secret "${name}"; create it in the same namespace`)
    return Object.fromEntries(
      Object.entries(secret.data ?? {}).map(([key, value]) => [key, Buffer.from(value, 'base64').toString()]),
    )
  }

  absorb(written: ApiObject): void {
    this.#scopeOf(written.metadata.namespace)?.absorb(written as StoredObject)
  }

  #scopeOf(namespace: string | undefined): WatchedScope | undefined {
    return this.#scopes.get(undefined) ?? this.#scopes.get(namespace)
  }

  #isWhole(namespace: string): boolean {
    const scope = this.#scopeOf(namespace)
    return scope !== undefined && !scope.problem && !this.#sites.get(namespace)?.isFetching
  }

  #wake(namespace: string): void {
    // In a turn of its own, so that no event comes between a snapshot and the code that awaits it.
    setImmediate(() => {
      const waiting = this.#waiting.get(namespace)
      if (!waiting || !this.#isWhole(namespace) || this.#options.signal.aborted) return
      this.#waiting.delete(namespace)
      for (const act of waiting) act()
    })
  }

  #record(object: StoredObject | undefined, before: StoredObject | undefined): void {
    const namespace = (object ?? before)?.metadata.namespace ?? ''
    const site =
      this.#sites.get(namespace) ??
      new SiteObjects({
        ...this.#options,
        client: this.#client,
        onChange: (...change) => this.changes.emit('change', ...change),
        onFetched: () => this.#wake(namespace),
      })
    this.#sites.set(namespace, site)
    site.record(object, before)
    if (site.isEmpty) this.#sites.delete(namespace)
  }
}
