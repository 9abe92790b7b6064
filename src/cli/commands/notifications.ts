import { type Command, InvalidArgumentError, Option } from 'commander'
import {
  type ArchiveQuery,
  maxQueryLimit,
  notificationArchivesService,
} from '../../protocol/services/notification-archives.ts'
import { type Notification, notificationsService, severities } from '../../protocol/services/notifications.ts'
import { UserError } from '../../resources/error-message.ts'
import { isUnder, securityNamespace, severityRank } from '../../runtime/notifications/names.ts'
import { colour, printable } from '../colour.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { type NodeChoice, connectToNode, withNodeChoice } from '../node-connection.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'
import { formatTable } from '../table.ts'
import { withTimeRange } from '../time-range.ts'

type Options = NodeChoice & OutputOptions
type ListOptions = Options & ArchiveQuery & { security?: boolean }

const styles = {
  Internal: 'dim',
  Info: 'reset',
  Warning: 'yellow',
  Error: 'red',
  Critical: 'red',
  Fatal: 'red',
} as const

function parseLimit(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= maxQueryLimit) return Number(text)
  throw new InvalidArgumentError(`Give a number from 1 to ${maxQueryLimit}.`)
}

const withTextTime = (each: Notification): object => ({ ...each, timestamp: new Date(each.timestamp).toISOString() })

function cellsOf({ timestamp, severity, name, sender, message }: Notification): string[] {
  const texts = [name, sender, message].map(printable)
  return [new Date(timestamp).toISOString(), colour(styles[severity], severity), ...texts]
}

function withFilter(command: Command): Command {
  return withNodeChoice(command)
    .option('--prefix <name>', 'only this name and those under it')
    .option('--sender <name>', 'only from this sender')
    .addOption(new Option('--severity <least>', 'only this severity and worse').choices(severities))
}

async function list(options: ListOptions): Promise<void> {
  const { archive, prefix, sender, severity, from, to, limit, output } = options
  const audits = options.security || archive === 'security' || isUnder(prefix ?? '', securityNamespace)
  await using node = await connectToNode(options)
  const query = { archive, prefix, sender, severity, from, to, limit }
  const found = await node.client(notificationArchivesService)[audits ? 'audit' : 'query'](query)
  if (output) return printData({ notifications: found.map(withTextTime) }, output)
  if (found.length === 0) return console.error('No archive has such a notification.')
  console.log(formatTable([['TIME', 'SEVERITY', 'NAME', 'SENDER', 'MESSAGE'], ...found.toReversed().map(cellsOf)]))
}

async function watch(options: ListOptions): Promise<void> {
  const { prefix = '', sender, severity = 'Internal', output } = options
  if (isUnder(prefix, securityNamespace))
    throw new UserError('security notifications cannot be watched; use "edgewright notifications list --security"')
  await using node = await connectToNode(options)
  for await (const each of node.client(notificationsService).subscribe({ prefix })) {
    if (each.sender !== (sender ?? each.sender) || severityRank(each.severity) < severityRank(severity)) continue
    console.log(output ? JSON.stringify(withTextTime(each)) : formatTable([cellsOf(each)]))
    if (!process.stdout.writable) break
  }
}

async function listArchives(options: Options): Promise<void> {
  await using node = await connectToNode(options)
  const archives = await node.client(notificationArchivesService).list()
  if (options.output) return printData({ archives }, options.output)
  const rows = archives.map(({ name, notifications, entries, bytes, maxBytes }) => [
    name,
    notifications.join(),
    String(entries),
    `${Math.ceil(bytes / 1024)} of ${maxBytes / 1024} kB`,
  ])
  console.log(formatTable([['NAME', 'KEEPS', 'ENTRIES', 'SIZE'], ...rows]))
}

async function listNames(options: Options): Promise<void> {
  await using node = await connectToNode(options)
  const names = await node.client(notificationsService).registrations()
  if (options.output) return printData({ names }, options.output)
  const rows = names.map(({ name, severity, sender, template = '' }) =>
    [name, severity, sender, template].map(printable),
  )
  console.log(formatTable([['NAME', 'SEVERITY', 'SENDER', 'TEMPLATE'], ...rows]))
}

const define: CommandDefinition = (parent) => {
  parent.description('show what has happened on a node')
  withExample(
    parent,
    'edgewright notifications --severity Warning --from 8h',
    'edgewright notifications watch --prefix Plant',
  )
  const subcommand = (name: string, description: string, example: string): Command =>
    withExample(
      parent.command(name, { isDefault: name === 'list' }),
      `edgewright notifications ${name}${example}`,
    ).description(description)

  withOutputOption(
    withTimeRange(
      withFilter(subcommand('list', 'show the newest ones of the archives (default)', ' --prefix Arp.Plc')),
    ),
  )
    .option('--archive <name>', 'only from this NotificationArchive')
    .option('--limit <count>', 'how many at most', parseLimit, 100)
    .option('--security', 'also logins and who changed the PLC; needs the right to change the node')
    .action(list)
  withFilter(subcommand('watch', 'print each one as it is sent', ' --prefix Plant -o json'))
    .addOption(new Option('-o, --output <format>', 'one line of JSON for each').choices(['json']))
    .action(watch)
  withOutputOption(withNodeChoice(subcommand('archives', 'list the archives, and how full they are', ''))).action(
    listArchives,
  )
  withOutputOption(withNodeChoice(subcommand('names', 'list the names that were registered or sent', ''))).action(
    listNames,
  )
}

export default define
