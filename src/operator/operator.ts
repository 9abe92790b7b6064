import { once, setMaxListeners } from 'node:events'
import type { Logger } from 'pino'
import type { Registry } from 'prom-client'
import type { StoredObject } from '../kube/api-object.ts'
import { KubeClient } from '../kube/client.ts'
import { LinkCache } from '../linker/link-cache.ts'
import { fingerprint } from '../pki/read-certificate.ts'
import type { Identity } from '../protocol/access/identity.ts'
import { isKind } from '../resources/schema/crd.ts'
import { GitSources } from './git/git-sources.ts'
import { loadHubCredentials } from './hub/authority.ts'
import { standsFor } from './hub/enrolment.ts'
import { Hub } from './hub/hub.ts'
import type { EdgeNode } from './hub/join-tokens.ts'
import type { NodeAddress } from './hub/user-access.ts'
import { ObjectCache } from './object-cache.ts'
import type { OperatorContext } from './operator-context.ts'
import { registerOperatorMetrics } from './operator-metrics.ts'
import type { Readiness } from './readiness.ts'
import { type NodeSession, NodeState } from './site/node-state.ts'
import { type SiteOptions, SiteReconciler } from './site/site-reconciler.ts'
import { EventRecorder } from './status/event-recorder.ts'
import { StatusWriter } from './status/status-writer.ts'

export interface OperatorOptions {
  client: KubeClient
  /** Where the hub's Secret lives. */
  namespace: string
  /** The sites that it serves. Without any, all. */
  namespaces?: readonly string[]
  /** What agents are told to dial. */
  hubUrl: string
  embedded: boolean
  offlineAfterMs: number
  certificateLifetimeMs: number
  watchSilenceMs?: number
  log: Logger
  metrics?: Registry
  /** Is told of the cache before anything is listed. */
  readiness?: Readiness
  /** Stops the operator. */
  signal: AbortSignal
}

export interface Operator {
  hub: Hub
  fingerprint: string
  /** What the hub shows to those who dial it. */
  identity: Identity
  cache: ObjectCache
  nodeState(node: NodeAddress): NodeState | undefined
  /** The object's status is all that the operator has to say of it at present. */
  isSettled(object: StoredObject): boolean
}

/** Resolves once a site can be served. Each of the others is served once all of its kinds are listed. */
export async function startOperator(options: OperatorOptions): Promise<Operator> {
  const { client, log, embedded, signal } = options
  setMaxListeners(0, signal)
  const cache = new ObjectCache(client, {
    namespaces: options.namespaces,
    silenceMs: options.watchSilenceMs,
    log,
    signal,
  })
  options.readiness?.follow(cache)
  const credentials = await loadHubCredentials(client, options.namespace)
  await Promise.race([cache.listed, once(signal, 'abort')])
  signal.throwIfAborted()

  const basics = { client, cache, events: new EventRecorder(client, log), log, embedded, signal }
  const context: OperatorContext = { ...basics, statuses: new StatusWriter(basics) }
  const advertised = { url: options.hubUrl, fingerprint: fingerprint(credentials.authority.cert) }
  const startedAt = performance.now()
  const linkCache = new LinkCache()
  const optionsOf = (namespace: string): SiteOptions => ({
    hub: advertised,
    offlineAfterMs: options.offlineAfterMs,
    linkCache,
    // The nodes of a site that is served late get the same time to find the hub, or a Rollout would pass over them.
    get startedAt() {
      return Math.max(startedAt, cache.firstListedAt(namespace))
    },
  })
  const sites = new Map<string, SiteReconciler>()
  const gitSources = new GitSources(context)

  function siteOf(namespace: string): SiteReconciler {
    const site = sites.get(namespace) ?? new SiteReconciler(namespace, context, optionsOf(namespace))
    sites.set(namespace, site)
    return site
  }

  function changed(object: StoredObject | undefined, before?: StoredObject): void {
    const {
      kind,
      metadata: { namespace = '', name },
    } = (object ?? before) as StoredObject
    if (kind === 'GitSource') {
      // A node that is new here waits for the first commit of each.
      sites.get(namespace)?.request()
      // It must not begin without a Secret that is still being fetched.
      return cache.onceWhole(namespace, () => gitSources.changed(object, before))
    }
    // Most namespaces of a cluster hold only Secrets and ConfigMaps that are none of ours.
    if (!isKind(kind) && !sites.has(namespace)) return
    const site = siteOf(namespace)
    const { session, controller } = (kind === 'EdgeNode' && site.nodes.get(name)) || {}
    const isRevoked = controller
      ? !standsFor(object as EdgeNode | undefined, controller)
      : kind === 'EdgeNode' && !object
    if (isRevoked) {
      session?.peer.close('this node was revoked')
      site.nodes.delete(name)
    }
    site.objectChanged(object, before)
  }

  cache.changes.on('change', changed)
  for (const namespace of cache.namespaces()) for (const object of cache.objectsIn(namespace)) changed(object)
  if (options.metrics) registerOperatorMetrics(options.metrics, context, sites)
  const nodeState = ({ namespace, name }: NodeAddress): NodeState | undefined => sites.get(namespace)?.nodes.get(name)
  const sessionOf = (node: NodeAddress): NodeSession | undefined => nodeState(node)?.session
  return {
    hub: new Hub(context, { credentials, certificateLifetimeMs: options.certificateLifetimeMs, siteOf, sessionOf }),
    fingerprint: advertised.fingerprint,
    identity: credentials.server,
    cache,
    nodeState,
    isSettled: (object) =>
      (sites.get(object.metadata.namespace ?? '')?.isIdle ?? true) && context.statuses.isSettled(object),
  }
}
