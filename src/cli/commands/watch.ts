import { Option } from 'commander'
import { toJson } from '../../protocol/json-text.ts'
import { esmDataName, shortName } from '../../protocol/ports/layout.ts'
import { PortDirectory, grants } from '../../protocol/ports/port-directory.ts'
import { formatType } from '../../protocol/ports/types.ts'
import { formatValue } from '../../protocol/ports/values.ts'
import { type LiveValues, type ProjectDescription, plcService } from '../../protocol/services/plc.ts'
import { UserError } from '../../resources/error-message.ts'
import { colour, printable } from '../colour.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { durationOption } from '../duration-option.ts'
import { type NodeChoice, connectToNode, withNodeChoice } from '../node-connection.ts'
import type { OutputOptions } from '../output.ts'
import { formatTable } from '../table.ts'

interface Options extends NodeChoice, OutputOptions {
  interval: number
  once?: boolean
}

/** A path with `*` stands for every port that it matches. */
function expand(patterns: string[], project: ProjectDescription | undefined): string[] {
  const directory = new PortDirectory(project?.ports ?? [])
  return patterns.flatMap((pattern) => {
    if (!pattern.includes('*')) return [pattern]
    const ports = directory.all.filter(({ name }) => name !== esmDataName && grants([pattern], directory.resolve(name)))
    if (ports.length === 0) throw new UserError(`no port matches "${printable(pattern)}"`)
    return ports.map(({ name }) => shortName(name))
  })
}

function shown({ type, value, forced, error }: LiveValues['ports'][number]): string {
  const text = printable(type && value !== undefined ? formatValue(type, value) : `(${error})`)
  return forced ? `${text} ${colour('yellow', '(forced)')}` : text
}

function asLine({ timestamp, state, ports }: LiveValues): string {
  const values = ports.map((port) => `${port.path}=${shown(port)}`)
  return [new Date(timestamp).toISOString(), ...(state === 'Running' ? [] : [`(PLC ${state})`]), ...values].join('  ')
}

function asJson({ timestamp, state, ports }: LiveValues): string {
  const values = Object.fromEntries(ports.map(({ path, value }) => [path, value ?? null]))
  const forced = ports.filter((port) => port.forced).map(({ path }) => path)
  return toJson({ time: new Date(timestamp), state, values, forced })
}

/** Draws over the last table. Lines do not wrap, so that their count holds. */
function livePrinter(): (values: LiveValues) => void {
  let height = 0
  return ({ state, ports }) => {
    const rows = ports.map((port) => [port.path, port.type ? formatType(port.type) : '', shown(port)])
    const table = formatTable([['PORT', 'TYPE', `VALUE (PLC ${state})`], ...rows])
    process.stdout.write(`${height > 0 ? `\x1b[${height}F\x1b[J` : ''}\x1b[?7l${table}\x1b[?7h\n`)
    height = rows.length + 1
  }
}

const define: CommandDefinition = (command) => {
  withNodeChoice(command)
    .description('show the live values of ports')
    .argument('<ports...>', 'paths such as Tank1.Level, Line.Axes[2].Speed or "Tank1.*"')
    .addOption(durationOption('--interval <duration>', 'how often to look for a change', '100ms', ['10ms', '1h']))
    .option('--once', 'print the present values and end')
    .addOption(new Option('-o, --output <format>', 'one line of JSON for each change').choices(['json']))
    .action(async (patterns: string[], options: Options) => {
      await using node = await connectToNode(options)
      const plc = node.client(plcService)
      const paths = expand(patterns, await plc.describe(undefined))
      const fitsScreen = process.stdout.isTTY && paths.length < process.stdout.rows - 1
      const format = options.output ? asJson : asLine
      const print = fitsScreen && !options.output ? livePrinter() : (values: LiveValues) => console.log(format(values))
      for await (const values of plc.watch({ paths, intervalMs: options.interval })) {
        print(values)
        if (options.once || !process.stdout.writable) break
      }
    })
  withExample(command, 'edgewright watch Tank1.Level Control1.Pump', 'edgewright watch "Control1.*" --once -o json')
}

export default define
