import { setTimeout as delay } from 'node:timers/promises'
import { Option } from 'commander'
import { urlsRevokedAnnotation } from '../../protocol/parts/function.ts'
import { functionsService } from '../../protocol/services/functions.ts'
import { UserError } from '../../resources/error-message.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { durationOption } from '../duration-option.ts'
import { connectToNode, type NodeChoice, type NodeConnection, withNodeChoice } from '../node-connection.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'

type Options = NodeChoice & OutputOptions & { dev?: boolean; expires?: number; revoke?: boolean; timeout: number }

/** An annotation, because the next apply of the manifest would undo a change to the spec. */
async function revoke(node: NodeConnection, ref: string, { timeout, output }: Options): Promise<void> {
  const sign = (): Promise<{ path: string; resource: string }> =>
    node.client(functionsService).signUrl({ ref, environment: 'public' })
  const { path, resource: name } = await sign()
  const revokedAt = new Date().toISOString()
  await node.api.patch({ kind: 'Function', namespace: node.namespace, name }, 'merge', {
    metadata: { annotations: { [urlsRevokedAnnotation]: revokedAt } },
  })
  for (const deadline = performance.now() + timeout; (await sign()).path === path; await delay(100)) {
    if (performance.now() > deadline)
      throw new UserError(`the revocation is stored, but ${node.name} has not taken it yet; see the Function's status`)
  }
  if (output) printData({ function: name, revokedAt }, output)
  else console.log(`Revoked every URL of Function/${name} so far.`)
}

async function printUrl(node: NodeConnection, ref: string, { dev, expires, output }: Options): Promise<void> {
  const environment = dev ? 'dev' : 'public'
  const { origin, path } = await node.client(functionsService).signUrl({ ref, environment, lifetimeMs: expires })
  const expiresAt = expires === undefined ? undefined : new Date(Date.now() + expires).toISOString()
  if (output) printData({ url: origin + path, path, environment, expiresAt }, output)
  else console.log(origin + path)
}

const define: CommandDefinition = (command) => {
  withOutputOption(withNodeChoice(command))
    .description('print a signed URL that runs a public Function without credentials, or revoke its URLs')
    .argument('<function>', 'its name, tag or uid')
    .option('--dev', 'for the dev version')
    .addOption(durationOption('--expires <duration>', 'how long the URL is good (default: until it is revoked)'))
    .addOption(new Option('--revoke', 'end every URL of the Function so far').conflicts(['dev', 'expires']))
    .addOption(durationOption('--timeout <duration>', 'how long --revoke waits for the node', '30s'))
    .action(async (ref: string, options: Options) => {
      await using node = await connectToNode(options)
      await (options.revoke ? revoke : printUrl)(node, ref.replace(/^(functions?|fn)\//i, ''), options)
    })
  withExample(command, 'edgewright url to_litres --expires 24h', 'edgewright url to_litres --revoke')
}

export default define
