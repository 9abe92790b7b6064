import { type Command, Option } from 'commander'
import { KubeClient } from '../kube/client.ts'
import type { EdgeNode } from '../operator/hub/join-tokens.ts'
import { hubPaths } from '../protocol/hub-protocol.ts'
import { errorMessage, UserError } from '../resources/error-message.ts'
import { didYouMean } from '../resources/suggestion.ts'
import { clientOf } from '../rpc/dispatcher.ts'
import type { Client, Methods, Service } from '../rpc/service.ts'
import { type ApiOptions, connectApi, withApiOptions } from './api-options.ts'

export interface NodeChoice extends ApiOptions {
  node?: string
  hubUrl?: string
  token?: string
}

export interface NodeConnection extends AsyncDisposable {
  name: string
  namespace: string
  api: KubeClient
  client<M extends Methods>(service: Service<M>): Client<M>
}

export function withNodeChoice(command: Command): Command {
  return withHubOptions(
    withApiOptions(command).option('--node <name>', 'the EdgeNode; may be left out where there is one'),
  )
}

export function withHubOptions(command: Command): Command {
  return command
    .option('--hub-url <url>', "how to reach the hub from here (default: the EdgeNode's status.hub.url)")
    .addOption(
      new Option('--token <token>', 'a Kubernetes token, where the kubeconfig has only a certificate').env(
        'EDGEWRIGHT_USER_TOKEN',
      ),
    )
}

async function findNode(client: KubeClient, namespace: string, name: string | undefined): Promise<EdgeNode> {
  const named = name === undefined ? undefined : await client.get<EdgeNode>({ kind: 'EdgeNode', namespace, name })
  if (named) return named
  const { items } = await client.list<EdgeNode>('EdgeNode', { namespace })
  const names = items.map(({ metadata }) => metadata.name)
  if (name !== undefined)
    throw new UserError(`there is no EdgeNode "${name}" in the namespace ${namespace}${didYouMean(name, names)}`)
  if (items[0] && items.length === 1) return items[0]
  throw new UserError(
    items.length === 0
      ? `the namespace ${namespace} has no EdgeNode`
      : `choose a node with --node, such as ${names.slice(0, 5).join(', ')}`,
  )
}

/** Reaches a node through the hub, over the connection that its agent keeps. */
export async function connectToNode(options: NodeChoice): Promise<NodeConnection> {
  await using stack = new AsyncDisposableStack()
  const { client: api, namespace } = stack.use(await connectApi(options))
  const {
    metadata: { name },
    status,
  } = await findNode(api, namespace, options.node)
  const token = options.token ?? (await api.bearerToken())
  if (!status?.hub) throw new UserError(`no operator has seen EdgeNode/${name} yet`)
  if (!token)
    throw new UserError(
      'the hub needs a token and this kubeconfig has none; give --token "$(kubectl create token ACCOUNT)"',
    )
  const url = options.hubUrl ?? status.hub.url
  const { dialHub, fetchAuthority } = await import('../network/hub-client.ts')
  try {
    const target = { url, ca: await fetchAuthority(url, status.hub.fingerprint) }
    const peer = await dialHub(
      target,
      `${hubPaths.user}?${new URLSearchParams({ namespace, node: name }).toString()}`,
      {
        headers: { authorization: `Bearer ${token}` },
      },
    )
    stack.defer(() => peer.close())
    const owned = stack.move()
    return {
      name,
      namespace,
      api,
      client: (service) => clientOf(service, peer),
      [Symbol.asyncDispose]: () => owned.disposeAsync(),
    }
  } catch (error) {
    throw error instanceof UserError
      ? error
      : new UserError(`cannot reach the hub at ${url} (${errorMessage(error)}); name another way to it with --hub-url`)
  }
}
