import type { Registry } from 'prom-client'
import { isApiError } from '../kube/api-error.ts'
import { pathOf } from '../kube/api-object.ts'
import type { KubeClient } from '../kube/client.ts'
import { readGauge } from '../metrics/read-metrics.ts'
import { pause } from '../pacing/backoff.ts'
import { errorMessage } from '../resources/error-message.ts'
import type { ObjectCache } from './object-cache.ts'

const lookEveryMs = 5000

/**
 * Says which sites are not served, and why. It also asks the API itself, since a replica that does not lead has no
 * watches, and an open watch outlasts both its namespace and the right to it.
 */
export class Readiness {
  readonly #client: KubeClient
  /** By namespace, where `undefined` stands for all. */
  readonly #found = new Map<string | undefined, string | undefined>()
  #cache: ObjectCache | undefined

  /** Without any namespaces, the operator serves all. */
  constructor(client: KubeClient, namespaces: readonly string[], signal: AbortSignal) {
    this.#client = client
    for (const namespace of namespaces.length > 0 ? new Set(namespaces) : [undefined]) {
      this.#found.set(namespace, 'the API has not answered yet')
      void this.#keepLooking(namespace, signal)
    }
  }

  /** Once this replica leads, what its cache lacks counts too. */
  follow(cache: ObjectCache): void {
    this.#cache = cache
  }

  report(): { isReady: boolean; text: string } {
    const problems = [...this.#problems()].filter(([, problem]) => problem !== undefined)
    const lines = problems.map(([namespace, problem]) =>
      namespace ? `namespace ${namespace} is not served: ${problem}` : `no namespace is served: ${problem}`,
    )
    return { isReady: lines.length === 0, text: `${lines.join('\n') || 'ok'}\n` }
  }

  registerMetrics(registry: Registry): void {
    readGauge(registry, 'edgewright_operator_namespace_served', 'Whether a namespace is served.', () =>
      Array.from(this.#problems(), ([namespace = '', problem]) => [{ namespace }, Number(problem === undefined)]),
    )
  }

  #problems(): Map<string | undefined, string | undefined> {
    const problems = new Map(this.#found)
    for (const [namespace, problem] of this.#cache?.problems() ?? [])
      problems.set(namespace, problems.get(namespace) ?? problem)
    return problems
  }

  async #keepLooking(namespace: string | undefined, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      this.#found.set(namespace, await this.#look(namespace, signal).catch(errorMessage))
      await pause(lookEveryMs, signal)
    }
  }

  async #look(name: string | undefined, signal: AbortSignal): Promise<string | undefined> {
    try {
      const site = name === undefined ? undefined : await this.#client.get({ kind: 'Namespace', name }, signal)
      if (name !== undefined && !site) return 'it does not exist'
      if (site?.metadata.deletionTimestamp) return 'it is being deleted'
    } catch (error) {
      // A Role from before the operator read Namespaces still serves its site.
      if (!isApiError(error, 403)) throw error
    }
    try {
      await this.#client.request({ path: pathOf({ kind: 'EdgeNode', namespace: name }), query: { limit: 1 }, signal })
      return undefined
    } catch (error) {
      if (isApiError(error, 404)) return 'the API lacks our CRDs; apply the folder crds/'
      if (!isApiError(error, 403) || name === undefined) throw error
      return `it does not exist, or the operator has no rights in it (${error.message})`
    }
  }
}
