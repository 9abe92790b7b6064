import { Option } from 'commander'
import { toJson } from '../../ports/json-text.ts'
import { esmDataName, shortName } from '../../ports/layout.ts'
import { PortDirectory, grants } from '../../ports/port-directory.ts'
import { causeOf, markOf } from '../../ports/quality.ts'
import { formatType } from '../../ports/types.ts'
import { formatValue } from '../../ports/values.ts'
import { type LiveValues, type ProjectDescription, plcService } from '../../protocol/services/plc.ts'
import { UserError } from '../../resources/error-message.ts'
import { colour, printable } from '../colour.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { durationOption } from '../duration-option.ts'
import { followPorts, type ShownValues } from '../follow-ports.ts'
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

function shown({ type, value, forced, flaw, error }: LiveValues['ports'][number]): string {
  const text = printable(type && value !== undefined ? formatValue(type, value) : `(${error})`)
  const marks = [forced && colour('yellow', '(forced)'), flaw && colour('red', `(${markOf(flaw)})`)]
  return [text, ...marks.filter(Boolean)].join(' ')
}

const isoTime = (time: number): string => new Date(time).toISOString()
const stateOf = ({ state, silent }: ShownValues): string => (silent ? 'does not answer' : state)

function asLine(live: ShownValues): string {
  const state = stateOf(live)
  const values = live.ports.map((port) => `${port.path}=${shown(port)}`)
  return [isoTime(live.timestamp), ...(state === 'Running' ? [] : [`(PLC ${state})`]), ...values].join('  ')
}

function asJson({ timestamp, state, silent, ports }: ShownValues): string {
  const values = Object.fromEntries(ports.map(({ path, value }) => [path, value ?? null]))
  const forced = ports.filter((port) => port.forced).map(({ path }) => path)
  const flaws = ports.flatMap(({ path, flaw }) => (flaw ? [{ path, ...flaw }] : []))
  const times = flaws.flatMap(({ path, sourceTime }) => (sourceTime === undefined ? [] : [[path, isoTime(sourceTime)]]))
  const marks = flaws.length > 0 && {
    quality: Object.fromEntries(flaws.map(({ path, grade }) => [path, grade])),
    sourceTimes: Object.fromEntries(times) as object,
  }
  return toJson({ time: new Date(timestamp), state, silent, values, forced, ...marks })
}

/** Draws over the last table. Lines do not wrap, so that their count holds. */
function livePrinter(): (values: ShownValues) => void {
  let height = 0
  return (live) => {
    const rows = live.ports.map((port) => {
      const cause = port.flaw ? `  ${colour('dim', printable(causeOf(port.flaw, isoTime)))}` : ''
      return [port.path, port.type ? formatType(port.type) : '', shown(port) + cause]
    })
    const table = formatTable([['PORT', 'TYPE', `VALUE (PLC ${stateOf(live)})`], ...rows])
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
      const print = fitsScreen && !options.output ? livePrinter() : (values: ShownValues) => console.log(format(values))
      await followPorts(plc, { paths, intervalMs: options.interval }, (values) => {
        print(values)
        return !options.once && process.stdout.writable
      })
    })
  withExample(command, 'edgewright watch Tank1.Level Control1.Pump', 'edgewright watch "Control1.*" --once -o json')
}

export default define
