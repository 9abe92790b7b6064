import { EventEmitter } from 'node:events'
import type { Logger } from 'pino'
import { isApiError } from '../kube/api-error.ts'
import type { ApiObject, StoredObject } from '../kube/api-object.ts'
import { KubeClient } from '../kube/client.ts'
import { Informer } from '../kube/informer.ts'
import { errorMessage, UserError } from '../resources/error-message.ts'
import { kinds } from '../resources/generated/kinds.ts'
import { formatRef, refOf, type ResourceRef, type Secret } from '../resources/resource.ts'

export interface CacheOptions {
  /** Without any, all. */
  namespaces?: readonly string[]
  silenceMs?: number
  log: Logger
  signal: AbortSignal
}

type Change = [object: StoredObject | undefined, before: StoredObject | undefined]

/** All that the operator reads, by namespace. */
export class ObjectCache {
  /** Resolves once every kind has been listed. Until then, what is absent here may still exist. */
  readonly listed: Promise<unknown>
  readonly changes = new EventEmitter<{ change: Change }>()
  readonly #namespaces = new Map<string, Map<string, StoredObject>>()
  readonly #informers = new Map<string, Informer>()

  constructor(client: KubeClient, { namespaces = [], silenceMs, log, signal }: CacheOptions) {
    for (const kind of [...Object.keys(kinds), 'Secret', 'ConfigMap']) {
      for (const namespace of namespaces.length > 0 ? namespaces : [undefined]) {
        const informer = new Informer(client, {
          kind,
          namespace,
          silenceMs,
          signal,
          onChange: (...change) => this.#record(...change),
          onFailure: (error) => {
            const cause = isApiError(error, 404)
              ? 'the API lacks this CRD; apply the folder crds/'
              : errorMessage(error)
            log.warn({ kind, cause }, 'a watch failed and is started again')
          },
        })
        this.#informers.set(`${namespace ?? ''}/${kind}`, informer)
      }
    }
    this.listed = Promise.all(this.#informers.values().map((informer) => informer.listed))
  }

  namespaces(): string[] {
    return [...this.#namespaces.keys()]
  }

  objectsIn(namespace: string): StoredObject[] {
    return [...(this.#namespaces.get(namespace)?.values() ?? [])]
  }

  /** The objects of a namespace at one moment, with the content of each Secret and ConfigMap that one of them names. */
  snapshot(namespace: string): Promise<StoredObject[]> {
    return Promise.resolve(this.objectsIn(namespace))
  }

  get<T = StoredObject>(namespace: string | undefined, ref: ResourceRef): T | undefined {
    return this.#namespaces.get(namespace ?? '')?.get(formatRef(ref)) as T | undefined
  }

  /** A Secret's values as text. */
  secret(namespace: string | undefined, name: string): Record<string, string> {
    const secret = this.get<Secret>(namespace, { kind: 'Secret', name })
    if (!secret) throw new UserError(`there is no Secret "${name}"; create it in the same namespace`)
    return Object.fromEntries(
      Object.entries(secret.data ?? {}).map(([key, value]) => [key, Buffer.from(value, 'base64').toString()]),
    )
  }

  absorb(written: ApiObject): void {
    const informer =
      this.#informers.get(`/${written.kind}`) ?? this.#informers.get(`${written.metadata.namespace}/${written.kind}`)
    informer?.absorb(written as StoredObject)
  }

  #record(object: StoredObject | undefined, before: StoredObject | undefined): void {
    const subject = object ?? before
    if (!subject) return
    const { namespace = '' } = subject.metadata
    const objects = this.#namespaces.get(namespace) ?? new Map<string, StoredObject>()
    if (object) objects.set(formatRef(refOf(subject)), object)
    else objects.delete(formatRef(refOf(subject)))
    if (objects.size > 0) this.#namespaces.set(namespace, objects)
    else this.#namespaces.delete(namespace)
    this.changes.emit('change', object, before)
  }
}
