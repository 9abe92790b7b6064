import { isApiError } from '../../kube/api-error.ts'
import { addressOf, type StoredObject } from '../../kube/api-object.ts'
import { Backoff } from '../../pacing/backoff.ts'
import { keyOf } from '../../project/project.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { refOf } from '../../resources/resource.ts'
import type { OperatorContext } from '../operator-context.ts'
import { type EdgeNode, enrolledKeyOf, keyAnnotation } from './join-tokens.ts'
import { annotationsOf, holderIn, type KeyHolder, latestHolder, leaseNameOf, leaseOf, serialOf } from './key-holder.ts'

const parallelChecks = 8

const argoSyncOptions = 'argocd.argoproj.io/sync-options'

/** Pruning an EdgeNode would shut its controller out. */
function noPruning(present: Record<string, string>): Record<string, string> {
  const syncOptions = present[argoSyncOptions] ?? 'Prune=false,Delete=false'
  return {
    'kustomize.toolkit.fluxcd.io/prune': 'disabled',
    [argoSyncOptions]: syncOptions,
    // Argo CD would otherwise stay OutOfSync over a node that it may not prune, and sync again without end.
    ...(syncOptions.includes('Prune=false') && { 'argocd.argoproj.io/compare-options': 'IgnoreExtraneous' }),
  }
}

const claimOf = (node: EdgeNode): string => `${node.metadata.uid} ${enrolledKeyOf(node)} ${serialOf(node)}`

/** Keeps each EdgeNode's key in step with the record of its latest join or revocation. */
export class KeyRegister {
  readonly #context: OperatorContext
  readonly #namespace: string
  /** By node, the claim that was last found to agree with the record. */
  readonly #agreed = new Map<string, string>()
  readonly #unchecked = new Map<string, EdgeNode>()
  #checkers = 0

  /** `namespace` is the operator's own. */
  constructor(context: OperatorContext, namespace: string) {
    this.#context = context
    this.#namespace = namespace
    const { cache } = context
    cache.changes.on('change', (object, before) => this.#changed(object, before))
    for (const site of cache.namespaces()) for (const object of cache.objectsIn(site)) this.#changed(object)
  }

  /** Answers the EdgeNode once it names the latest holder of its name. One that names no key is left so. */
  async checked(node: EdgeNode): Promise<EdgeNode> {
    if (enrolledKeyOf(node) === undefined || this.#agreed.get(keyOf(node)) === claimOf(node)) return node
    try {
      const holder = await this.record(node, (latest) => latest)
      return holder ? await this.publish(node, holder) : node
    } catch (error) {
      if (!isApiError(error, 409)) throw error
      const current = await this.#context.client.get<EdgeNode>(addressOf(node))
      if (!current) throw error
      return this.checked(current)
    }
  }

  /** Stores what `decide` makes of the latest holder. A write by someone else meanwhile gives a 409. */
  async record<T extends KeyHolder | undefined>(
    node: EdgeNode,
    decide: (latest: KeyHolder | undefined) => T,
  ): Promise<T> {
    const { client } = this.#context
    const address = { namespace: node.metadata.namespace ?? '', name: node.metadata.name }
    const namespace = this.#namespace
    const lease = await client.get<StoredObject>({ kind: 'Lease', namespace, name: leaseNameOf(address) })
    const recorded = lease && holderIn(lease)
    const holder = decide(latestHolder(recorded, node))
    if (!holder || holder === recorded) return holder
    this.#agreed.delete(keyOf(node))
    await client[lease ? 'replace' : 'create'](leaseOf(holder, address, namespace, lease))
    return holder
  }

  /** Names the recorded holder in the EdgeNode. A 409 means that the EdgeNode has changed meanwhile. */
  async publish(node: EdgeNode, holder: KeyHolder, more?: Record<string, string>): Promise<EdgeNode> {
    const { client, cache } = this.#context
    const { annotations: present = {}, labels = {}, resourceVersion } = node.metadata
    let published = node
    if (more || present[keyAnnotation] !== holder.key || serialOf(node) !== holder.serial) {
      const unset = Object.entries(noPruning(present)).filter(([key]) => !(key in present || key in labels))
      const annotations = { ...Object.fromEntries(unset), ...annotationsOf(holder), ...more }
      published = await client.patch<EdgeNode>(addressOf(node), 'merge', { metadata: { annotations, resourceVersion } })
    }
    this.#agreed.set(keyOf(node), claimOf(published))
    if (published !== node) cache.absorb(published)
    return published
  }

  #changed(object: StoredObject | undefined, before?: StoredObject): void {
    if (before?.kind === 'EdgeNode' && !object) this.#agreed.delete(keyOf(before))
    if (object?.kind !== 'EdgeNode') return
    const node = object as EdgeNode
    if (enrolledKeyOf(node) === undefined || this.#agreed.get(keyOf(node)) === claimOf(node)) return
    this.#unchecked.set(keyOf(node), node)
    if (this.#checkers < parallelChecks) void this.#checkAll()
  }

  async #checkAll(): Promise<void> {
    const { cache, log, signal } = this.#context
    const backoff = new Backoff(500, 30_000)
    this.#checkers++
    for (const [key, seen] of this.#unchecked) {
      if (signal.aborted) break
      this.#unchecked.delete(key)
      try {
        // An order to revoke counts even if its EdgeNode has been deleted since.
        const node = cache.get<EdgeNode>(seen.metadata.namespace, refOf(seen))
        await (node ? this.checked(node) : this.record(seen, (latest) => latest))
      } catch (error) {
        if (signal.aborted) break
        if (!isApiError(error, 404, 409))
          log.warn({ resource: key, cause: errorMessage(error) }, "a node's key could not be recorded")
        if (!this.#unchecked.has(key)) this.#unchecked.set(key, seen)
        await backoff.wait(signal)
      }
    }
    this.#checkers--
  }
}
