import { formatType } from '../../ports/types.ts'
import { formatValue } from '../../ports/values.ts'
import { formatYaml } from '../../resources/yaml-output.ts'
import { colour } from '../colour.ts'
import { counted } from '../output.ts'
import { formatTable } from '../table.ts'
import { inertText } from './inert-text.ts'
import { type ChannelReport, type DeviceReport, hexBytes, hexRegisters, type TypedValue } from './report.ts'

const shown = (typed: TypedValue | undefined): string => (typed ? inertText(formatValue(typed.type, typed.value)) : '')

/** One long array must not widen every row. */
const clipped = (cell: string): string => (cell.length > 40 ? `${cell.slice(0, 40).toWellFormed()}…` : cell)

const tableOf = (rows: string[][]): string[] =>
  formatTable(rows)
    .split('\n')
    .map((line) => `  ${line}`)

function verdictOf({ value, problem, skipped }: ChannelReport): string {
  if (problem) return colour('red', `error: ${inertText(problem)}`)
  return skipped ? colour('dim', `(${skipped})`) : shown(value)
}

function channelLines(channels: readonly ChannelReport[]): string[] {
  if (channels.length === 0) return []
  const hasHex = channels.some(({ registers, bytes }) => registers ?? bytes)
  const rows = channels.map((channel) => {
    const { name, direction, type, place, registers, bytes, raw } = channel
    const hex = registers ? hexRegisters(registers) : bytes ? hexBytes(bytes) : ''
    return [
      name,
      direction,
      formatType(type),
      inertText(place),
      ...(hasHex ? [clipped(hex)] : []),
      clipped(shown(raw)),
      verdictOf(channel),
    ]
  })
  return tableOf([['CHANNEL', 'DIRECTION', 'TYPE', 'PLACE', ...(hasHex ? ['HEX'] : []), 'RAW', 'VALUE'], ...rows])
}

function orderLines(channels: readonly ChannelReport[]): string[] {
  const rows = channels.flatMap(({ name, otherOrders = [] }) =>
    otherOrders.map(({ settings, value }, index) => [
      index === 0 ? name : '',
      Object.entries(settings)
        .map((entry) => entry.join(': '))
        .join(', '),
      shown(value),
    ]),
  )
  return rows.length > 0 ? tableOf([['CHANNEL', 'WITH ANOTHER ORDER', 'VALUE'], ...rows]) : []
}

/** Indented as in a manifest. */
function browseLines({ browsed }: DeviceReport): string[] {
  if (!browsed) return []
  const lines = browsed.offered.map(({ channel, path, isWritable }) => {
    const fields = Object.entries(channel).flatMap(([key, value]) =>
      value === undefined ? [] : `${key}: ${scalar(value)}`,
    )
    return `    - { ${fields.join(', ')} } # ${inertText(path)}${isWritable ? ' (writable)' : ''}`
  })
  const cut = browsed.isCut ? ['  # There are more. Raise --limit, or start from a lower node with --from.'] : []
  return [lines.length > 0 ? '  channels:' : '  channels: []', ...lines, ...cut]
}

/** A device's text is quoted unless it is a word that YAML reads as text. */
function scalar(value: unknown): string {
  const isWord = typeof value === 'string' && /^\w+$/.test(value)
  return isWord ? formatYaml(value).trimEnd() : inertText(JSON.stringify(value))
}

function frameLines({ frames, omittedFrames }: DeviceReport): string[] {
  if (frames.length === 0) return []
  const rows = frames.map(({ atMs, direction, content, omitted }) => [
    `${atMs} ms`,
    direction,
    (typeof content === 'string' ? inertText(content) : hexBytes(content)) +
      (omitted > 0 ? ` … and ${omitted} more` : ''),
  ])
  const rest = omittedFrames > 0 ? [`  … and ${counted(omittedFrames, 'more frame')}`] : []
  return [...tableOf([['TIME', 'DIRECTION', 'FRAME'], ...rows]), ...rest]
}

function outcomeOf({ problem, skipped, browsed, channels }: DeviceReport): string {
  if (problem) return colour('red', `error: ${inertText(problem)}`)
  if (skipped) return `skipped: ${skipped}`
  if (browsed) return `found ${counted(browsed.offered.length, 'variable')}`
  const asked = channels.filter((channel) => !channel.skipped)
  if (asked.length === 0) return 'the link works, and there is no channel to read'
  return `read ${asked.filter(({ value }) => value).length} of ${counted(asked.length, 'channel')}`
}

export function reportText(report: DeviceReport): string {
  const heading = `${colour('bold', `IoDevice/${report.name}`)}${report.driver ? ` (${report.driver})` : ''}: ${outcomeOf(report)}`
  // A list to paste is of no use among the many frames that browsing takes.
  const frames = report.browsed ? [] : frameLines(report)
  const sections = [[heading], channelLines(report.channels), orderLines(report.channels), browseLines(report), frames]
  return sections.flatMap((lines) => (lines.length > 0 ? lines.join('\n') : [])).join('\n\n')
}
