import { Option } from 'commander'
import { authorityOf } from '../../network/listen.ts'
import { UserError, errorMessage } from '../../resources/error-message.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import {
  aborted,
  type NodeFlags,
  nodeSettingsOf,
  type ServerFlags,
  shutdownSignal,
  withNodeOptions,
  withServerOptions,
  writeEndpoints,
} from '../server-options.ts'
import { untilThereIsRoom } from '../until-there-is-room.ts'

type Flags = ServerFlags & NodeFlags & { hub: string; token?: string; listen: string }

async function runAgent(flags: Flags): Promise<void> {
  const shutdown = shutdownSignal()
  const { dataDir, hub, token, listen: listenAddress } = flags
  if (URL.parse(hub)?.protocol !== 'https:')
    throw new UserError('--hub must be an https:// URL, as "edgewright join" prints it')
  const [{ startAgent }, { HubLink }, { NodeIdentity }, { parseJoinToken }] = await Promise.all([
    import('../../agent/start-agent.ts'),
    import('../../agent/link/hub-link.ts'),
    import('../../agent/link/node-identity.ts'),
    import('../../protocol/hub-protocol.ts'),
  ])
  const identity = await NodeIdentity.open(dataDir)
  const invited = token === undefined ? undefined : parseJoinToken(token)
  const { name, namespace } = identity.enrolment ?? invited ?? {}
  if (!name || !namespace)
    throw new UserError('this node is not enrolled yet; give it the --token that "edgewright join NAME" prints')
  if (invited && (invited.name !== name || invited.namespace !== namespace)) {
    throw new UserError(`${dataDir} belongs to the node ${namespace}/${name}; give ${invited.name} another --data-dir`)
  }
  const agent = await startAgent({ name, namespace, dataDir, embedded: false, listenAddress, ...nodeSettingsOf(flags) })
  await using stack = new AsyncDisposableStack()
  stack.defer(() => agent.close())
  const link = await HubLink.start(agent, { url: hub, identity, token: () => token })
  stack.defer(() => link.close())
  const { httpPort, httpsPort } = agent.ports
  const endpoints = { http: `http://127.0.0.1:${httpPort}`, https: `https://${authorityOf(listenAddress, httpsPort)}` }
  const writing = (): Promise<void> => writeEndpoints(dataDir, endpoints)
  await untilThereIsRoom('endpoints.json', writing, { log: agent.context.log, shutdown }).catch((error: unknown) =>
    agent.context.log.warn({ cause: errorMessage(error) }, 'endpoints.json cannot be written'),
  )
  await aborted(shutdown)
}

const define: CommandDefinition = (command) => {
  withNodeOptions(withServerOptions(command, 'info'))
    .description('run a controller: its stored plan at once, and new ones from the hub')
    .addOption(new Option('--hub <url>', "the operator's hub").env('EDGEWRIGHT_HUB').makeOptionMandatory())
    .addOption(
      new Option('--token <token>', 'from "edgewright join"; needed until the node is enrolled').env(
        'EDGEWRIGHT_TOKEN',
      ),
    )
    .option('--listen <address>', 'where the HTTPS gateway and declared servers listen', '0.0.0.0')
    .action(runAgent)
  withExample(command, 'edgewright agent --hub https://hub.example.com:7444 --token TOKEN')
}

export default define
