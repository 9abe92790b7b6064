import { setTimeout as delay } from 'node:timers/promises'
import { type EdgeNode, openEnrolment } from '../../operator/hub/join-tokens.ts'
import type { Labels } from '../../project/site.ts'
import { formatJoinToken } from '../../protocol/hub-protocol.ts'
import { formatDuration } from '../../resources/duration.ts'
import { UserError } from '../../resources/error-message.ts'
import { type ApiOptions, connectApi, withApiOptions } from '../api-options.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { durationOption } from '../duration-option.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'
import { repeated } from '../project-options.ts'

type Options = ApiOptions & OutputOptions & { label?: string[]; expires: number; hubUrl?: string; timeout: number }

function parseLabels(pairs: readonly string[] = []): Labels {
  return Object.fromEntries(
    pairs.map((pair) => {
      const [, key, value = ''] = /^([^=]+)=(.*)$/.exec(pair) ?? []
      if (!key) throw new UserError(`write a label as key=value, not "${pair}"`)
      return [key, value]
    }),
  )
}

async function invite(name: string, options: Options): Promise<void> {
  await using api = await connectApi(options)
  const { client, namespace } = api
  const secret = await openEnrolment(client, { namespace, name, labels: parseLabels(options.label) }, options.expires)
  for (const deadline = performance.now() + options.timeout; performance.now() < deadline; await delay(100)) {
    const hub = (await client.get<EdgeNode>({ kind: 'EdgeNode', namespace, name }))?.status?.hub
    if (!hub) continue
    const token = formatJoinToken({ namespace, name, secret, fingerprint: hub.fingerprint })
    const url = options.hubUrl ?? hub.url
    if (options.output)
      return printData(
        { hub: url, token, expires: new Date(Date.now() + options.expires).toISOString() },
        options.output,
      )
    console.error(
      `Run this on the controller within ${formatDuration(options.expires)}. The token works for one controller.`,
    )
    return console.log(`edgewright agent --hub ${url} --token ${token}`)
  }
  throw new UserError(
    `no operator has seen EdgeNode/${name}; check that one runs and serves the namespace ${namespace}`,
  )
}

const define: CommandDefinition = (command) => {
  withOutputOption(withApiOptions(command))
    .description('add a controller: print the command that enrols it')
    .argument('<name>', 'of the EdgeNode, which is created if need be')
    .option('-l, --label <key=value>', 'a label for the node; may be repeated', repeated)
    .option('--hub-url <url>', "how the controller reaches the hub (default: the operator's own idea)")
    .addOption(durationOption('--expires <duration>', 'how long the token is good', '1h'))
    .addOption(durationOption('--timeout <duration>', 'how long to wait for the operator', '30s'))
    .action(invite)
  withExample(command, 'edgewright join press-7 --label line=a')
}

export default define
