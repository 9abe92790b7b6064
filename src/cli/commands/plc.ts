import { InvalidArgumentError, Option, type Command } from 'commander'
import { describeFault } from '../../plc/control/fault-text.ts'
import { toJson } from '../../ports/json-text.ts'
import { shortName } from '../../ports/layout.ts'
import { PortDirectory } from '../../ports/port-directory.ts'
import { formatType } from '../../ports/types.ts'
import { describeDifference } from '../../ports/variables/differences.ts'
import { plcOversightService } from '../../protocol/services/plc-oversight.ts'
import { type PlcStatus, type StartKind, latenessPercentileUs } from '../../protocol/services/plc.ts'
import { type Assignment, type TaskStatistics, plcService, startKinds } from '../../protocol/services/plc.ts'
import { formatDuration } from '../../resources/duration.ts'
import { UserError } from '../../resources/error-message.ts'
import type { Client } from '../../rpc/service.ts'
import { printable } from '../colour.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { type NodeChoice, type NodeConnection, connectToNode, withNodeChoice } from '../node-connection.ts'
import { type OutputOptions, counted, printData, withOutputOption } from '../output.ts'
import { orderStop, recordState } from '../plc-state.ts'
import { formatTable } from '../table.ts'

type Plc = Client<(typeof plcService)['methods']>

const tellAfterMs = 2000

function assignmentOf(text: string, earlier: Assignment[] = []): Assignment[] {
  const [, path, value] = /^([^=]+)=(.*)$/s.exec(text) ?? []
  if (path === undefined || value === undefined) throw new InvalidArgumentError('Write PORT=VALUE.')
  return [...earlier, { path, value }]
}

/** A value stays text, which keeps every digit of a 64-bit number. Only arrays and structs are read as JSON. */
async function typed(plc: Plc, given: Assignment[]): Promise<Assignment[]> {
  const directory = new PortDirectory((await plc.describe(undefined))?.ports ?? [])
  return given.map(({ path, value }) => {
    const type = directory.find(path)?.type
    if (type?.kind !== 'array' && type?.kind !== 'struct') return { path, value }
    try {
      return { path, value: JSON.parse(value as string) as unknown }
    } catch {
      throw new UserError(`${path} is ${formatType(type)}; give its value as JSON`)
    }
  })
}

function undeliveredLines({ undelivered = [] }: PlcStatus): string[] {
  return undelivered.map(({ channel, cause, removed }) =>
    printable(`${channel}${removed ? ', which was removed,' : ''} has not taken its safe value: ${cause}`),
  )
}

/** So that a start which waits for a device does not look like a hang. */
async function tellOfWait(plc: Plc): Promise<void> {
  const { waitingFor } = await plc.status(undefined)
  if (waitingFor)
    console.error(printable(`Waiting for the first inputs of ${waitingFor.join(', ')}, at most for its timeout.`))
}

function statisticsRow(task: TaskStatistics): string[] {
  const { name, cycleTimeUs, cycles, missedCycles, durationUs, latenessUs } = task
  const duration = [durationUs.sum / (cycles || 1), durationUs.max]
  const percentiles = [0.5, 0.99].map((share) => latenessPercentileUs(task.fineLatenessCounts, share))
  const lateness = [...percentiles, Infinity].map((bound) => Math.min(bound, latenessUs.max))
  const spread = (figures: number[]): string => figures.map(Math.round).join(' / ')
  const cycleTime = cycleTimeUs > 0 ? formatDuration(cycleTimeUs / 1000) : '-'
  return [printable(name), cycleTime, String(cycles), String(missedCycles), spread(duration), spread(lateness)]
}

async function printStatus(plc: Plc, node: string, { output }: OutputOptions): Promise<void> {
  const [status, tasks] = await Promise.all([plc.status(undefined), plc.statistics(undefined)])
  if (output) return printData(JSON.parse(toJson({ node, ...status, tasks })), output)
  console.log(
    `The PLC of ${node} is ${status.state}${status.fault ? `: ${printable(describeFault(status.fault))}` : '.'}`,
  )
  if (status.waitingFor) console.log(printable(`It waits for the first inputs of ${status.waitingFor.join(', ')}.`))
  for (const line of undeliveredLines(status)) console.log(line)
  for (const difference of status.differences ?? []) console.log(printable(`${describeDifference(difference)}.`))
  if (status.differences)
    console.log('"edgewright plc take-initial" takes Git\'s values, and "edgewright plc keep-running" ends the notice.')
  for (const { path, value } of status.forced)
    console.log(printable(`${shortName(path)} is forced to ${toJson(value)}.`))
  const head = ['TASK', 'CYCLE', 'CYCLES', 'MISSED', 'DURATION µs (MEAN / MAX)', 'LATENESS µs (P50 / P99 / MAX)']
  if (tasks.length > 0) console.log(`\n${formatTable([head, ...tasks.map(statisticsRow)])}`)
}

async function settle(
  plc: Plc,
  side: 'initial' | 'running',
  paths: string[],
  { output }: OutputOptions,
): Promise<void> {
  const settled = await plc.settleDifferences({ side, paths: paths.length > 0 ? paths : undefined })
  if (output) return printData({ settled }, output)
  if (settled.length === 0) console.log('No value differs from Git.')
  for (const { path, value, initial } of settled)
    console.log(
      printable(side === 'initial' ? `${path} was ${value}, and is now ${initial}.` : `${path} stays ${value}.`),
    )
}

type Options = NodeChoice & OutputOptions & Partial<Record<StartKind, boolean>>
type Action<Argument> = (plc: Plc, node: NodeConnection, options: Options, argument: Argument) => Promise<void>

const define: CommandDefinition = (parent) => {
  parent.description("start, stop and inspect a node's PLC, and set or force its ports")
  withExample(parent, 'edgewright plc stop', 'edgewright plc start --hot', 'edgewright plc force Tank1.PumpOn=true')

  function subcommand<Argument>(
    usage: string,
    description: string,
    example: string,
    action: Action<Argument>,
  ): Command {
    const command = withNodeChoice(parent.command(usage)).description(description)
    return withExample(command, `edgewright plc ${example}`).action(async () => {
      const options = command.opts<Options>()
      await using node = await connectToNode(options)
      await action(node.client(plcService), node, options, command.processedArgs[0] as Argument)
    })
  }

  withOutputOption(
    subcommand(
      'status',
      'show the state, forced ports and the timing of each task',
      'status -o json',
      (plc, node, options) => printStatus(plc, node.name, options),
    ),
  )

  const start = subcommand(
    'start',
    'start the tasks; a running PLC is stopped first, unless --hot',
    'start --cold',
    async (plc, node, options) => {
      const kind = startKinds.find((each) => options[each]) ?? 'warm'
      const slow = setTimeout(() => void tellOfWait(plc).catch(() => undefined), tellAfterMs)
      const status = await plc.start({ kind }).finally(() => clearTimeout(slow))
      if (status.state !== 'Running' && !status.fault) throw new UserError('the PLC was stopped before its tasks began')
      await recordState(node, 'Running', status)
      if (status.fault) throw new UserError(`the PLC stopped again in ${printable(describeFault(status.fault))}`)
      console.log(`The PLC of ${node.name} is running, after a ${kind} start.`)
    },
  )
  const kept = {
    cold: 'every port takes its initial value',
    warm: 'retained ports keep their values (default)',
    hot: 'every port goes on from where it stopped',
  }
  for (const kind of startKinds)
    start.addOption(new Option(`--${kind}`, kept[kind]).conflicts(startKinds.filter((other) => other !== kind)))

  subcommand(
    'stop',
    'stop the tasks, and set outputs to their safe values',
    'stop --node press-1',
    async (_plc, node) => {
      const status = await orderStop(node)
      const lines = undeliveredLines(status)
      for (const line of lines) console.error(line)
      await recordState(node, 'Stopped', status)
      if (lines.length > 0)
        throw new UserError(
          `the tasks of ${node.name} are stopped, but ${counted(lines.length, 'output')} may still be on; the node keeps trying`,
        )
      console.log(`The PLC of ${node.name} is stopped.`)
    },
  )

  subcommand<string[]>(
    'give-up <devices...>',
    'stop trying to send safe values to removed devices or channels',
    'give-up old-drive',
    async (_plc, node, _options, names) => {
      const channels = await node.client(plcOversightService).giveUp({ names })
      console.log(printable(`Gave up on ${channels.join(', ')}.`))
    },
  )

  subcommand<Assignment[]>(
    'set',
    'write ports once, between two cycles',
    'set Control1.Low=30 Control1.High=70',
    async (plc, _node, _options, given) => {
      await plc.write({ values: await typed(plc, given) })
      console.log(`Set ${counted(given.length, 'port')}.`)
    },
  ).argument('<port=value...>', 'arrays and structs as JSON', assignmentOf)

  subcommand<Assignment[]>(
    'force',
    'hold ports at a value, until "plc unforce" or a restart',
    'force Tank1.PumpOn=true',
    async (plc, _node, _options, given) => {
      await plc.force({ values: await typed(plc, given) })
      console.log(`Forced ${counted(given.length, 'port')}, until "edgewright plc unforce" or a restart.`)
    },
  ).argument('<port=value...>', 'arrays and structs as JSON', assignmentOf)

  subcommand<string[]>(
    'unforce [ports...]',
    'release these forced ports, or all',
    'unforce Tank1.PumpOn',
    async (plc, _node, _options, paths) => {
      await plc.unforce({ paths: paths.length > 0 ? paths : undefined })
      console.log(`Still forced: ${counted((await plc.status(undefined)).forced.length, 'port')}.`)
    },
  )

  for (const [name, side, description] of [
    ['take-initial', 'initial', 'give these variables, or all that differ from Git, their changed initial value'],
    ['keep-running', 'running', 'keep the running value of these variables, or of all, and stop listing them'],
  ] as const)
    withOutputOption(
      subcommand<string[]>(
        `${name} [variables...]`,
        description,
        `${name} Oven.MaxTemp`,
        (plc, _node, options, paths) => settle(plc, side, paths, options),
      ),
    )

  subcommand<string>(
    'raise <event>',
    'run the tasks of a user event',
    'raise batch-done',
    async (plc, _node, _options, event) => {
      await plc.raise({ event })
      console.log(`Raised ${printable(event)}.`)
    },
  )
}

export default define
