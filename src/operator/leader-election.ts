import { randomUUID } from 'node:crypto'
import { hostname } from 'node:os'
import type { Logger } from 'pino'
import { isApiError } from '../kube/api-error.ts'
import type { ApiObject } from '../kube/api-object.ts'
import { KubeClient } from '../kube/client.ts'
import { pause } from '../pacing/backoff.ts'
import { errorMessage } from '../resources/error-message.ts'

interface Lease extends ApiObject {
  spec: { holderIdentity?: string; leaseDurationSeconds?: number; renewTime?: string; acquireTime?: string }
}

export interface ElectionOptions {
  namespace: string
  leaseMs: number
  /** Published with the lease, so that the other replicas can find the leader. */
  annotations: Record<string, string>
  log: Logger
  /** Another replica leads, with these annotations. */
  onLeader(annotations: Record<string, string>): void
}

const microTime = (): string => new Date().toISOString().replace('Z', '000Z')

/** Elects one of several replicas through a Lease. It compares no clocks between machines. */
export class LeaderElection {
  readonly #client: KubeClient
  readonly #options: ElectionOptions
  readonly #identity = `${hostname()}_${randomUUID()}`
  #seen = { version: '', at: 0 }
  #held: Lease | undefined

  constructor(client: KubeClient, options: ElectionOptions) {
    this.#client = client
    this.#options = options
  }

  /** Resolves once this replica leads, or `signal` aborts. */
  async acquire(signal: AbortSignal): Promise<void> {
    while (!signal.aborted && !(await this.#attempt(signal))) await pause(this.#options.leaseMs / 8, signal)
  }

  /** Resolves when the lease is lost, early enough that no other replica leads yet; or when `signal` aborts. */
  async hold(signal: AbortSignal): Promise<void> {
    const { leaseMs } = this.#options
    let deadline = AbortSignal.timeout(Math.round(leaseMs * 0.7))
    while (!signal.aborted && !deadline.aborted) {
      await pause(leaseMs / 8, signal)
      const next = AbortSignal.timeout(Math.round(leaseMs * 0.7))
      if (await this.#attempt(AbortSignal.any([signal, deadline]))) deadline = next
    }
  }

  /** Lets the next replica in without a wait. */
  async release(): Promise<void> {
    if (!this.#held) return
    const signal = AbortSignal.timeout(2000)
    await this.#client
      .replace({ ...this.#held, spec: { ...this.#held.spec, holderIdentity: '' } }, { signal })
      .catch(() => undefined)
  }

  async #attempt(signal: AbortSignal): Promise<boolean> {
    const { namespace, leaseMs, annotations, log } = this.#options
    const name = 'edgewright-operator'
    try {
      const lease = await this.#client.get<Lease>({ kind: 'Lease', namespace, name }, signal)
      if (lease && this.#isTaken(lease)) {
        this.#options.onLeader(lease.metadata.annotations ?? {})
        return false
      }
      const acquireTime = this.#held?.spec.acquireTime ?? microTime()
      const spec = {
        holderIdentity: this.#identity,
        leaseDurationSeconds: Math.ceil(leaseMs / 1000),
        renewTime: microTime(),
        acquireTime,
      }
      const wanted = {
        apiVersion: 'coordination.k8s.io/v1',
        kind: 'Lease',
        metadata: { ...lease?.metadata, namespace, name, annotations },
        spec,
      }
      this.#held = await (lease ? this.#client.replace(wanted, { signal }) : this.#client.create(wanted, { signal }))
      return true
    } catch (error) {
      if (!isApiError(error, 409) && !signal.aborted)
        log.warn({ cause: errorMessage(error) }, 'the lease cannot be read or written')
      return false
    }
  }

  #isTaken({ metadata: { resourceVersion = '' }, spec }: Lease): boolean {
    if (resourceVersion !== this.#seen.version) this.#seen = { version: resourceVersion, at: performance.now() }
    if (!spec.holderIdentity || spec.holderIdentity === this.#identity) return false
    return performance.now() - this.#seen.at < (spec.leaseDurationSeconds ?? 0) * 1000
  }
}
