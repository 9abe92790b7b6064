import { isApiError } from '../../kube/api-error.ts'
import type { KubeClient } from '../../kube/client.ts'
import { HubRefusal } from '../../network/hub-client.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { group } from '../../resources/resource.ts'
import type { Channel } from '../../rpc/channel.ts'
import { type Dispatcher, router } from '../../rpc/dispatcher.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import type { OperatorContext } from '../operator-context.ts'
import type { NodeSession } from '../site/node-state.ts'

export interface NodeAddress {
  namespace: string
  name: string
}

interface Standing {
  user: string
  granted: 'read' | 'write'
}

/** One user's way to one node. */
export interface NodeGrant {
  node: Dispatcher
  granted(): Standing['granted']
  /** Aborts, with the cause, once the right is gone or `end` was called. */
  ended: AbortSignal
  end(): void
}

/** A right that was taken away ends an open connection within this time. */
export const reviewEveryMs = 30_000

async function askAboutSelf<T>(asUser: KubeClient, apiVersion: string, kind: string, spec?: object): Promise<T> {
  try {
    const path = `/apis/${apiVersion}/${kind.toLowerCase()}s`
    return (await asUser.request<{ status: T }>({ method: 'POST', path, body: { apiVersion, kind, spec } })).status
  } catch (error) {
    throw isApiError(error, 401, 403) ? new HubRefusal(401, 'the Kubernetes API does not accept this token') : error
  }
}

export async function userOf(asUser: KubeClient): Promise<string> {
  type Status = { userInfo: { username: string } }
  return (await askAboutSelf<Status>(asUser, 'authentication.k8s.io/v1', 'SelfSubjectReview')).userInfo.username
}

export async function isAllowed(
  asUser: KubeClient,
  action: Partial<NodeAddress> & { verb: string; resource: string; subresource?: string },
): Promise<boolean> {
  const spec = { resourceAttributes: { group, ...action } }
  return (await askAboutSelf<{ allowed: boolean }>(asUser, 'authorization.k8s.io/v1', 'SelfSubjectAccessReview', spec))
    .allowed
}

async function review(client: KubeClient, token: string, { namespace, name }: NodeAddress): Promise<Standing> {
  await using asUser = client.asUser(token)
  const may = (verb: string): Promise<boolean> =>
    isAllowed(asUser, { resource: 'edgenodes', subresource: 'proxy', namespace, name, verb })
  const user = await userOf(asUser)
  if (await may('create')) return { user, granted: 'write' }
  if (await may('get')) return { user, granted: 'read' }
  throw new HubRefusal(403, `${user} lacks the right to get edgenodes/proxy in the namespace ${namespace}`)
}

/** Lets Kubernetes users call a node over its agent's own connection, with the rights that the API gives them. */
export class UserAccess {
  readonly #context: OperatorContext
  readonly #sessionOf: (node: NodeAddress) => NodeSession | undefined

  constructor(context: OperatorContext, sessionOf: (node: NodeAddress) => NodeSession | undefined) {
    this.#context = context
    this.#sessionOf = sessionOf
  }

  /** Checks the token, and answers the means to serve a connection. */
  async admit(token: string | undefined, address: NodeAddress): Promise<(channel: Channel) => RpcPeer> {
    if (!token) throw new HubRefusal(401, 'send a Kubernetes token as "Authorization: Bearer TOKEN"')
    const standing = await review(this.#context.client, token, address)
    return (channel) => {
      const grant = this.#keepUnderReview(token, address, standing)
      const peer = new RpcPeer(channel, grant.node)
      grant.ended.addEventListener('abort', () => peer.close(errorMessage(grant.ended.reason)))
      void peer.closed.then(() => grant.end())
      return peer
    }
  }

  /** The same for a caller within this process, who must `end` it. */
  async grant(token: string, address: NodeAddress): Promise<NodeGrant> {
    return this.#keepUnderReview(token, address, await review(this.#context.client, token, address))
  }

  #keepUnderReview(token: string, address: NodeAddress, standing: Standing): NodeGrant {
    const ending = new AbortController()
    const reviewAgain = (): void => {
      review(this.#context.client, token, address).then(
        (now) => (standing = now),
        (error: unknown) => error instanceof HubRefusal && ending.abort(error),
      )
    }
    const timer = setInterval(reviewAgain, reviewEveryMs).unref()
    ending.signal.addEventListener('abort', () => clearInterval(timer))
    return {
      node: router(({ host, service, method, params }) => {
        const session = this.#sessionOf(address)
        if (!session) throw new CodedError('Unavailable', `the node ${address.name} is not connected`)
        return [session.peer, { host, service, method, params, ...standing }]
      }),
      granted: () => standing.granted,
      ended: ending.signal,
      end: () => ending.abort(new CodedError('Unavailable', 'the way to the node was closed')),
    }
  }
}
