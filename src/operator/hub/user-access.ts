import { isApiError } from '../../kube/api-error.ts'
import { KubeClient } from '../../kube/client.ts'
import { HubRefusal } from '../../protocol/hub-client.ts'
import type { Channel } from '../../protocol/rpc/channel.ts'
import { router } from '../../protocol/rpc/dispatcher.ts'
import { RpcPeer } from '../../protocol/rpc/peer.ts'
import { RpcError } from '../../protocol/service.ts'
import { group } from '../../resources/resource.ts'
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

/** A right that was taken away ends an open connection within this time. */
const reviewEveryMs = 30_000

async function review(client: KubeClient, token: string, { namespace, name }: NodeAddress): Promise<Standing> {
  await using asUser = client.asUser(token)
  const ask = <T>(apiVersion: string, kind: string, spec?: object): Promise<{ status: T }> =>
    asUser.request({
      method: 'POST',
      path: `/apis/${apiVersion}/${kind.toLowerCase()}s`,
      body: { apiVersion, kind, spec },
    })
  const may = async (verb: string): Promise<boolean> => {
    const resourceAttributes = { group, resource: 'edgenodes', subresource: 'proxy', namespace, name, verb }
    return (
      await ask<{ allowed: boolean }>('authorization.k8s.io/v1', 'SelfSubjectAccessReview', { resourceAttributes })
    ).status.allowed
  }
  try {
    const user = (await ask<{ userInfo: { username: string } }>('authentication.k8s.io/v1', 'SelfSubjectReview')).status
      .userInfo.username
    if (await may('create')) return { user, granted: 'write' }
    if (await may('get')) return { user, granted: 'read' }
    throw new HubRefusal(403, `${user} lacks the right to get edgenodes/proxy in the namespace ${namespace}`)
  } catch (error) {
    throw isApiError(error, 401, 403) ? new HubRefusal(401, 'the Kubernetes API does not accept this token') : error
  }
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
  async admit(token: string | undefined, node: NodeAddress): Promise<(channel: Channel) => RpcPeer> {
    const { client } = this.#context
    if (!token) throw new HubRefusal(401, 'send a Kubernetes token as "Authorization: Bearer TOKEN"')
    let standing = await review(client, token, node)
    const toNode = router(({ host, service, method, params }) => {
      const session = this.#sessionOf(node)
      if (!session) throw new RpcError('Unavailable', `the node ${node.name} is not connected`)
      return [session.peer, { host, service, method, params, ...standing }]
    })
    return (channel) => {
      const peer = new RpcPeer(channel, toNode)
      const reviewAgain = (): void => {
        review(client, token, node).then(
          (now) => (standing = now),
          (error: unknown) => error instanceof HubRefusal && peer.close(error.message),
        )
      }
      const timer = setInterval(reviewAgain, reviewEveryMs).unref()
      void peer.closed.then(() => clearInterval(timer))
      return peer
    }
  }
}
