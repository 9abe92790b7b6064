import type { Logger } from 'pino'
import { isApiError } from '../../kube/api-error.ts'
import type { StoredObject } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { Informer } from '../../kube/informer.ts'
import { dataKinds } from '../../project/objects-in-use.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { kinds } from '../../resources/generated/kinds.ts'

export interface ScopeOptions {
  /** Without it, all. */
  namespace?: string
  silenceMs?: number
  log: Logger
  signal: AbortSignal
  /** Secrets and ConfigMaps come as outlines. */
  onChange(object: StoredObject | undefined, before: StoredObject | undefined): void
  onListed(): void
}

/** The watches of every kind in one namespace, or in all. Nothing that befalls one scope concerns another. */
export class WatchedScope {
  /** On the monotonic clock. */
  firstListedAt: number | undefined
  readonly #options: ScopeOptions
  readonly #informers = new Map<string, Informer>()
  /** Why a kind has no list. */
  readonly #failures = new Map<string, string>()

  constructor(client: KubeClient, options: ScopeOptions) {
    this.#options = options
    for (const kind of [...Object.keys(kinds), ...dataKinds]) {
      const informer = new Informer(client, {
        ...options,
        kind,
        outlines: dataKinds.includes(kind),
        onListed: () => this.#listed(kind),
        onLackingCrd: () => options.log.warn({ kind }, 'this kind cannot be used until the folder crds/ is applied'),
        onFailure: (error) => this.#failed(kind, error),
      })
      this.#informers.set(kind, informer)
    }
  }

  /** Why it is not known what exists here, if it is not. */
  get problem(): string | undefined {
    if (this.#informers.values().every(({ isListed }) => isListed)) return undefined
    return this.#failures.values().next().value ?? 'its resources are being listed'
  }

  absorb(object: StoredObject): void {
    this.#informers.get(object.kind)?.absorb(object)
  }

  #listed(kind: string): void {
    const { namespace, log } = this.#options
    if (this.#failures.delete(kind) && this.#failures.size === 0) log.info({ namespace }, 'every kind is listed again')
    if (this.problem) return
    this.firstListedAt ??= performance.now()
    this.#options.onListed()
  }

  #failed(kind: string, error: unknown): void {
    const { namespace, log } = this.#options
    const cause = isApiError(error, 404)
      ? `the API lacks the CRD of ${kind}; apply the folder crds/`
      : errorMessage(error)
    if (this.#informers.get(kind)?.isListed)
      return log.warn({ namespace, kind, cause }, 'a watch failed and is started again')
    // A namespace that is gone fails for every kind, at every try.
    if (this.#failures.size === 0) log.warn({ namespace, kind, cause }, 'nothing is served here until it can be listed')
    this.#failures.set(kind, cause)
  }
}
