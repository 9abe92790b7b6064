import { type Command, InvalidArgumentError } from 'commander'
import { type LogLine, workloadLogsService } from '../../protocol/services/workload-logs.ts'
import { colour, printable } from '../colour.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { connectToNode, type NodeChoice, withNodeChoice } from '../node-connection.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'
import { parseTargets, type Target } from '../resource-arguments.ts'

type Options = NodeChoice & OutputOptions & { follow?: boolean; tail?: number }

const kindsWithLogs = ['Machine', 'Function', 'Component', 'App']
const levelStyles = { debug: 'dim', info: 'reset', warn: 'yellow', error: 'red' } as const

function parseCount(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('it must be a whole number')
  return Number(text)
}

function targetOf(words: readonly string[], command: Command): Partial<Target> {
  const [first, second] = words
  if (!first?.includes('/') && second === undefined) return { name: first }
  const [target, ...more] = parseTargets(words, command)
  if (!target || more.length > 0) command.error('error: name one resource, or none for all')
  if (!kindsWithLogs.includes(target.kind))
    command.error(`error: a ${target.kind} has no log; choose from ${kindsWithLogs.join(', ')}`)
  return target
}

function formatLine({ timestamp, kind, name, label, level, text }: LogLine): string {
  const source = printable(`${kind}/${name}${label ? ` ${label}` : ''}`)
  // Further lines are indented, so that users' text cannot pass for a line of another workload.
  const body = printable(text).replaceAll('\n', '\n  ')
  return `${colour('dim', new Date(timestamp).toISOString())} ${colour(levelStyles[level], level.padEnd(5))} ${source}: ${body}`
}

async function printLogs(words: string[], options: Options, command: Command): Promise<void> {
  const { follow, tail, output } = options
  const query = { ...targetOf(words, command), follow, tail }
  if (follow && output === 'yaml') command.error('error: --follow prints text, or with -o json one object a line')
  await using node = await connectToNode(options)
  const all: LogLine[] = []
  for await (const lines of node.client(workloadLogsService).read(query)) {
    if (output && !follow) all.push(...lines)
    else for (const line of lines) console.log(output ? JSON.stringify(line) : formatLine(line))
  }
  if (output && !follow) printData(all, output)
}

const define: CommandDefinition = (command) => {
  withOutputOption(withNodeChoice(command))
    .description('print what Machines, Functions, Components and Apps have logged on a node')
    .argument('[resource...]', 'NAME, KIND/NAME or KIND NAME (default: all)')
    .option('-f, --follow', 'go on printing new lines')
    .option('--tail <count>', 'only the last lines so far', parseCount)
    .action(printLogs)
  withExample(command, 'edgewright logs machine/shift-log --follow', 'edgewright logs --tail 20 --node press-7')
}

export default define
