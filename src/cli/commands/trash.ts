import type { Command } from 'commander'
import { type TrashEntry, trashService } from '../../protocol/services/recovery.ts'
import { UserError } from '../../resources/error-message.ts'
import { inMebibytes } from '../../storage/disk-room.ts'
import { onNode, printRestored } from '../backup/node-data.ts'
import { printable } from '../colour.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { type NodeChoice, withNodeChoice } from '../node-connection.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'
import { formatTable } from '../table.ts'

type Options = NodeChoice & OutputOptions

const timeText = (ms: number): string => new Date(ms).toISOString().replace(/\.\d+Z$/, 'Z')

const shown = ({ id, cause, contents, bytes, time, expires }: TrashEntry): object => ({
  id,
  cause,
  contents,
  bytes,
  time: timeText(time),
  expires: timeText(expires),
})

function list(options: Options): Promise<void> {
  return onNode(options, async (node) => {
    const entries = await node.client(trashService).list(undefined)
    if (options.output) return printData({ entries: entries.map(shown) }, options.output)
    if (entries.length === 0) return console.log(`The trash of ${node.name} is empty.`)
    const rows = entries.map(({ id, cause, time, expires, bytes, contents }) =>
      [id, cause, timeText(time), timeText(expires), inMebibytes(bytes), contents.join(', ')].map(printable),
    )
    console.log(formatTable([['ID', 'CAUSE', 'SINCE', 'KEPT UNTIL', 'SIZE', 'CONTENTS'], ...rows]))
  })
}

function restore(wanted: string, options: Options): Promise<void> {
  return onNode(options, async (node) => {
    const trash = node.client(trashService)
    const named = (await trash.list(undefined)).find(
      ({ id, cause, contents }) =>
        id === wanted || (cause === 'removed' && contents.some((each) => each.toLowerCase() === wanted.toLowerCase())),
    )
    if (!named)
      throw new UserError(`the trash of ${node.name} has no ${wanted}; "edgewright trash list" shows what it has`)
    printRestored(node.name, await trash.restore({ id: named.id }), options)
  })
}

function empty(ids: string[], options: Options & { all?: boolean }, command: Command): Promise<void> {
  if (ids.length > 0 === Boolean(options.all)) command.error('error: name the entries to erase, or give --all')
  return onNode(options, async (node) => {
    const trash = node.client(trashService)
    const erased = options.all ? (await trash.list(undefined)).map(({ id }) => id) : ids
    for (const id of erased) await trash.erase({ id })
    if (options.output) return printData({ erased }, options.output)
    console.log(erased.length > 0 ? `Erased for good: ${erased.join(', ')}.` : `The trash of ${node.name} is empty.`)
  })
}

const define: CommandDefinition = (parent) => {
  parent.description('list, bring back or erase the data that was removed or replaced on a node')
  withExample(parent, 'edgewright trash list', 'edgewright trash restore Machine/oven')
  const subcommand = (name: string, description: string, example: string): Command =>
    withExample(
      withOutputOption(withNodeChoice(parent.command(name))).description(description),
      `edgewright trash ${example}`,
    )

  subcommand('list', 'show the entries, newest first', 'list --node press-7').action(list)
  subcommand('restore', 'put an entry back; what it replaces goes to the trash', 'restore Machine/oven')
    .argument('<entry>', 'an id, or KIND/NAME for the data that was last removed with that resource')
    .action(restore)
  subcommand('empty', 'erase entries for good', 'empty --all')
    .argument('[ids...]', 'the entries')
    .option('--all', 'every entry')
    .action(empty)
}

export default define
