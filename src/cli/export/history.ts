import { pipeline } from 'node:stream/promises'
import { type Command, Option } from 'commander'
import { toJson } from '../../ports/json-text.ts'
import { type HistoryPage, type HistoryRow, type LoggedValue, historyService } from '../../protocol/services/history.ts'
import { withExample } from '../command.ts'
import { type NodeChoice, connectToNode, withNodeChoice } from '../node-connection.ts'
import { type TimeRange, withTimeRange } from '../time-range.ts'

interface Options extends NodeChoice, TimeRange {
  session?: string
  output: 'csv' | 'json'
}

/** A spreadsheet runs a cell that begins like a formula, also in quotes, unless an apostrophe comes first. */
function textCell(text: string): string {
  return `"${/^(\s*[=+\-@＝＋－＠]|[\t\r\n'])/.test(text) ? "'" : ''}${text.replaceAll('"', '""')}"`
}

/** The fewest digits that give the same REAL back; more would only show how 0.1 is stored. */
function realText(value: number): string {
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits))
    if (Math.fround(short) === value) return String(short)
  }
  return String(Number(value.toPrecision(9)))
}

function cellOf(value: LoggedValue | null, type: string | undefined): string {
  if (value === null) return ''
  if (typeof value === 'string') return textCell(value)
  if (typeof value !== 'number') return String(typeof value === 'boolean' ? Number(value) : value)
  if (!Number.isFinite(value)) return textCell(String(value))
  return type === 'REAL' ? realText(value) : String(value)
}

function timeText(ms: number): string {
  const microseconds = Math.round(ms * 1000)
  return new Date(Math.floor(microseconds / 1000))
    .toISOString()
    .replace('Z', `${String(microseconds % 1000).padStart(3, '0')}Z`)
}

async function* asCsv(pages: AsyncIterable<HistoryPage>): AsyncIterable<string> {
  let hasHeading = false
  for await (const { variables, rows } of pages) {
    const heading = ['Timestamp', 'ConsistentDataSeries', ...variables.map(({ name }) => textCell(name))]
    // Without the byte order mark, Excel reads UTF-8 as its own code page.
    if (!hasHeading) yield `\uFEFF${heading.join()}\r\n`
    hasHeading = true
    const lineOf = ({ time, consistent, values }: HistoryRow): string =>
      `${timeText(time)},${Number(consistent)},${values.map((value, index) => cellOf(value, variables[index]?.type)).join()}\r\n`
    yield rows.map(lineOf).join('')
  }
}

async function* asJsonLines(pages: AsyncIterable<HistoryPage>): AsyncIterable<string> {
  for await (const { variables, rows } of pages) {
    const lineOf = ({ time, consistent, values }: HistoryRow): string => {
      const named = variables.flatMap(({ name }, index) => (values[index] === null ? [] : [[name, values[index]]]))
      return `${toJson({ time: timeText(time), consistent, values: Object.fromEntries(named) as object })}\n`
    }
    yield rows.map(lineOf).join('')
  }
}

export function defineHistoryExport(command: Command): void {
  withTimeRange(withNodeChoice(command))
    .description('write what a LoggerSession has recorded, as CSV')
    .argument('[variables...]', 'such as Tank1.Level; without any, all that the session has recorded')
    .option('--session <name>', 'the LoggerSession; may be left out where there is one, or a variable names it')
    .addOption(
      new Option('-o, --output <format>', 'json is one line for each row').choices(['csv', 'json']).default('csv'),
    )
    .action(async (paths: string[], options: Options) => {
      const { session, from, to, output } = options
      await using node = await connectToNode(options)
      const pages = node.client(historyService).rows({ session, from, to, variables: paths[0] ? paths : undefined })
      await pipeline(output === 'csv' ? asCsv(pages) : asJsonLines(pages), process.stdout, { end: false })
    })
  withExample(command, 'edgewright export history Tank1.Level --from 8h > shift.csv')
}
