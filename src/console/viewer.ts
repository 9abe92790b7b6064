import { isApiError } from '../kube/api-error.ts'
import { pathOf, type StoredObject } from '../kube/api-object.ts'
import type { KubeClient } from '../kube/client.ts'
import { isAllowed, type NodeGrant, userOf } from '../operator/hub/user-access.ts'
import type { Operator } from '../operator/operator.ts'
import { CodedError } from '../resources/coded-error.ts'
import { type Kind, kinds } from '../resources/generated/kinds.ts'
import type { ResourceRef } from '../resources/resource.ts'
import { isKind } from '../resources/schema/crd.ts'
import { formatYaml } from '../resources/yaml-output.ts'
import type { NodePlace, ResourceDetails, ResourceEvent } from './console-service.ts'
import type { Session } from './sessions.ts'

const maxEvents = 50
const nodesKeptOpen = 8

interface StoredEvent extends Omit<ResourceEvent, 'time'> {
  lastTimestamp?: string
  metadata: { creationTimestamp: string; resourceVersion: string }
}

/** One signed-in connection. All that it sees and does is what the API allows its user. */
export class Viewer implements Disposable {
  readonly session: Session
  readonly #operator: Operator
  readonly #client: KubeClient
  readonly #hidden = new Map<string, Promise<Kind[]>>()
  readonly #nodes = new Map<string, Promise<NodeGrant>>()

  constructor(session: Session, operator: Operator, client: KubeClient) {
    this.session = session
    this.#operator = operator
    this.#client = client.asUser(session.token)
  }

  /** Forgets what the user was allowed, and fails if the API no longer knows the token. */
  async review(): Promise<void> {
    await userOf(this.#client)
    this.#hidden.clear()
  }

  /** The namespaces with resources of ours in which the user may list nodes. */
  async sites(): Promise<string[]> {
    const { cache } = this.#operator
    const sites = cache.namespaces().filter((site) => cache.objectsIn(site).some(({ kind }) => isKind(kind)))
    if (await this.#mayList('EdgeNode', undefined)) return sites.sort()
    const allowed = await Promise.all(sites.map((site) => this.#mayList('EdgeNode', site)))
    return sites.filter((_site, index) => allowed[index]).sort()
  }

  hiddenKinds(site: string): Promise<Kind[]> {
    const hidden = this.#hidden.get(site) ?? this.#findHidden(site)
    this.#hidden.set(site, hidden)
    hidden.catch(() => this.#hidden.delete(site))
    return hidden
  }

  async details(namespace: string, { kind, name }: ResourceRef): Promise<ResourceDetails> {
    const [{ spec }, events] = await Promise.all([
      this.#client.request<StoredObject>({ path: pathOf({ kind, namespace, name }) }),
      this.#events(namespace, { kind, name }),
    ])
    return { spec: formatYaml(spec ?? {}), events }
  }

  async node({ site, node }: NodePlace): Promise<NodeGrant> {
    const key = `${site}/${node}`
    const opening =
      this.#nodes.get(key) ?? this.#operator.hub.users.grant(this.session.token, { namespace: site, name: node })
    this.#nodes.delete(key)
    this.#nodes.set(key, opening)
    for (const idle of [...this.#nodes.keys()].slice(0, -nodesKeptOpen)) this.#leave(idle)
    try {
      const grant = await opening
      grant.ended.throwIfAborted()
      return grant
    } catch (error) {
      if (this.#nodes.get(key) === opening) this.#leave(key)
      throw error
    }
  }

  [Symbol.dispose](): void {
    for (const key of this.#nodes.keys()) this.#leave(key)
    void this.#client.close()
  }

  #leave(key: string): void {
    this.#nodes.get(key)?.then(
      (grant) => grant.end(),
      () => undefined,
    )
    this.#nodes.delete(key)
  }

  #mayList(kind: Kind, namespace: string | undefined): Promise<boolean> {
    return isAllowed(this.#client, { verb: 'list', resource: kinds[kind].plural, namespace })
  }

  async #findHidden(site: string): Promise<Kind[]> {
    const all = Object.keys(kinds) as Kind[]
    const allowed = await Promise.all(all.map((kind) => this.#mayList(kind, site)))
    if (allowed.includes(true)) return all.filter((_kind, index) => !allowed[index])
    throw new CodedError('Forbidden', `${this.session.user} lacks the right to list resources in the namespace ${site}`)
  }

  async #events(namespace: string, { kind, name }: ResourceRef): Promise<ResourceEvent[] | undefined> {
    try {
      const fieldSelector = `involvedObject.kind=${kind},involvedObject.name=${name}`
      const { items } = await this.#client.list<StoredEvent>('Event', { namespace, fieldSelector })
      return items
        .sort((a, b) => Number(b.metadata.resourceVersion) - Number(a.metadata.resourceVersion))
        .slice(0, maxEvents)
        .map(({ lastTimestamp, metadata, type, reason, message }) => {
          return { time: lastTimestamp ?? metadata.creationTimestamp, type, reason, message }
        })
    } catch (error) {
      if (isApiError(error, 403)) return undefined
      throw error
    }
  }
}
