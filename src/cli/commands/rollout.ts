import { setTimeout as delay } from 'node:timers/promises'
import type { Command } from 'commander'
import { addressOf } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { rolloutAnnotations } from '../../operator/rollout/annotations.ts'
import type { Rollout } from '../../operator/rollout/progress.ts'
import { readinessOf } from '../../project/readiness.ts'
import { partKey } from '../../protocol/part.ts'
import { hubLinkService } from '../../protocol/services/hub.ts'
import { UserError } from '../../resources/error-message.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import { type ApiOptions, connectApi, withApiOptions } from '../api-options.ts'
import { printable } from '../colour.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { type NodeChoice, connectToNode, withNodeChoice } from '../node-connection.ts'
import { counted, type OutputOptions, printData, withOutputOption } from '../output.ts'
import { formatTable } from '../table.ts'
import { withTimeoutOption } from '../waiting.ts'

type Options = ApiOptions & OutputOptions & { wait?: boolean; timeout: number }

const pollMs = 250
/** The status may still speak of the change before the one that was just applied. */
const calmMs = 1500
const nodesNamed = 5

async function findRollout(client: KubeClient, namespace: string, name: string | undefined): Promise<Rollout> {
  const { items } = await client.list<Rollout>('Rollout', { namespace })
  const names = items.map(({ metadata }) => metadata.name)
  const found = name === undefined && items.length === 1 ? items[0] : items[names.indexOf(name ?? '')]
  if (found) return found
  if (name !== undefined)
    throw new UserError(`there is no Rollout "${name}" in the namespace ${namespace}${didYouMean(name, names)}`)
  throw new UserError(
    items.length === 0 ? `the namespace ${namespace} has no Rollout` : `name one of the Rollouts ${names.join(', ')}`,
  )
}

function waveRows({ phase, wave: present = 1, waves = [] }: NonNullable<Rollout['status']>): string[][] {
  return waves.map(({ size, nodes = [] }, index) => {
    const reached = { Progressing: 'under way', RolledBack: 'returned', Undone: 'undone', Completed: 'passed' }
    const before = phase === 'Undone' ? 'undone' : 'passed'
    const isReached = index + 1 === present || phase === 'Completed'
    const state = isReached ? reached[phase ?? 'Progressing'] : index + 1 < present ? before : 'untouched'
    const names = nodes.slice(0, nodesNamed).join(', ') + (nodes.length > nodesNamed ? ', …' : '')
    return [`  wave ${index + 1}`, state, counted(size, 'node'), names]
  })
}

const headline = (rollout: Rollout): string =>
  printable(
    `Rollout/${rollout.metadata.name}, revision ${rollout.status?.revision ?? 'none'}: ${readinessOf(rollout).message}`,
  )

async function showStatus(name: string | undefined, { wait, timeout, output, ...options }: Options): Promise<void> {
  await using api = await connectApi(options)
  const began = performance.now()
  let rollout = await findRollout(api.client, api.namespace, name)
  for (let last = ''; wait; await delay(pollMs)) {
    rollout = await findRollout(api.client, api.namespace, rollout.metadata.name)
    const [{ state }, waited] = [readinessOf(rollout), performance.now() - began]
    if ((state !== 'Progressing' && waited > calmMs) || waited > timeout) break
    if (state === 'Progressing' && last !== (last = headline(rollout))) console.error(last)
  }
  const { state } = readinessOf(rollout)
  if (state === 'Stalled' || (wait && state !== 'Ready')) process.exitCode = 1
  if (output) return printData({ name: rollout.metadata.name, ...rollout.status }, output)
  console.log([headline(rollout), formatTable(waveRows(rollout.status ?? {}))].filter(Boolean).join('\n'))
}

/** The hash changes with every change, so it is asked of the node and not kept in the API. */
async function showPlan(options: NodeChoice & OutputOptions): Promise<void> {
  await using node = await connectToNode(options)
  const { planHash, trial, parts } = await node.client(hubLinkService).report(undefined)
  if (options.output) return printData({ node: node.name, planHash, trial, parts }, options.output)
  const rows = parts.map((part) => [`  ${partKey(part)}`, part.hash.slice(0, 12), part.state].map(printable))
  console.log(printable(`EdgeNode/${node.name} has ${planHash ? `the plan ${planHash}` : 'no plan'}`))
  if (trial) console.log(printable(`revision ${trial.revision}: ${trial.phase}`))
  if (rows.length > 0) console.log(formatTable(rows))
}

/** `annotations` says what to set, or throws where the action makes no sense. */
function defineAction(
  command: Command,
  done: string,
  annotations: (rollout: Rollout) => Record<string, string | null>,
): void {
  withApiOptions(command)
    .argument('[name]', 'of the Rollout; may be left out where there is one')
    .action(async (name: string | undefined, options: ApiOptions) => {
      await using api = await connectApi(options)
      const rollout = await findRollout(api.client, api.namespace, name)
      await api.client.patch(addressOf(rollout), 'merge', { metadata: { annotations: annotations(rollout) } })
      console.log(`Rollout/${rollout.metadata.name} ${done}`)
    })
  withExample(command, `edgewright rollout ${command.name()} careful`)
}

const define: CommandDefinition = (command) => {
  const { paused, undo, retry } = rolloutAnnotations
  const sub = (name: string, description: string): Command => command.command(name).description(description)
  command.description('follow and steer a change on its way through the waves')

  const status = sub('status', 'show how far the change has come; exit code 1 if it was taken back')
  withTimeoutOption(withOutputOption(withApiOptions(status)), '1h')
    .argument('[name]', 'of the Rollout; may be left out where there is one')
    .option('--wait', 'wait until it has completed or was taken back')
    .action(showStatus)
  withExample(status, 'edgewright rollout status careful --wait')

  const plan = withOutputOption(withNodeChoice(sub('plan', 'show the plan that one node has now'))).action(showPlan)
  withExample(plan, 'edgewright rollout plan --node press-7')

  defineAction(sub('pause', 'let no further node begin a change'), 'paused', () => ({ [paused]: 'true' }))
  defineAction(sub('resume', 'go on after a pause'), 'resumed', ({ spec }) => {
    if (spec.suspend) throw new UserError('its manifest sets spec.suspend; remove that there')
    return { [paused]: null }
  })
  defineAction(sub('undo', 'return every node that has the change to its plan before'), 'undone', (rollout) => {
    if (!rollout.status?.waves) throw new UserError('no node has begun the latest change, so there is nothing to undo')
    return { [undo]: rollout.status.revision ?? '' }
  })
  defineAction(sub('retry', 'try a change again that was taken back'), 'is tried again', (rollout) => {
    if (!rollout.status?.rejectedPlans) throw new UserError('the latest change was not taken back')
    return { [retry]: new Date().toISOString(), [undo]: null }
  })
  withExample(command, 'edgewright rollout status --wait', 'edgewright rollout undo careful')
}

export default define
