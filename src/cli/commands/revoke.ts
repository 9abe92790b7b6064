import type { EdgeNode } from '../../operator/hub/join-tokens.ts'
import { revokeNode } from '../../operator/hub/revocation.ts'
import { UserError } from '../../resources/error-message.ts'
import { type ApiOptions, connectApi, withApiOptions } from '../api-options.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { durationOption } from '../duration-option.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'

async function revoke(name: string, options: ApiOptions & OutputOptions & { timeout: number }): Promise<void> {
  await using api = await connectApi(options)
  const { client, namespace } = api
  const node = await client.get<EdgeNode>({ kind: 'EdgeNode', namespace, name })
  if (!node) {
    throw new UserError(
      `there is no EdgeNode "${name}" in the namespace ${namespace}; to revoke a deleted one for good, run "edgewright join ${name}" first`,
    )
  }
  if (!(await revokeNode(client, node, options.timeout))) {
    throw new UserError(
      `EdgeNode/${name} is marked as revoked, but no operator has recorded that yet; keep the EdgeNode until one runs`,
    )
  }
  if (options.output) return printData({ namespace, name, revoked: true }, options.output)
  console.log(`The controller of ${name} is shut out for good. "edgewright join ${name}" admits one again.`)
}

const define: CommandDefinition = (command) => {
  withOutputOption(withApiOptions(command))
    .description("shut a node's controller out, so that no restore admits it again; the EdgeNode stays")
    .argument('<name>', 'of the EdgeNode')
    .addOption(durationOption('--timeout <duration>', 'how long to wait for the operator', '30s'))
    .action(revoke)
  withExample(command, 'edgewright revoke press-7')
}

export default define
