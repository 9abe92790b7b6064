import type { Command } from 'commander'
import { type Alarm, alarmsService } from '../../protocol/services/alarms.ts'
import { colour, printable } from '../colour.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { type NodeChoice, connectToNode, withNodeChoice } from '../node-connection.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'
import { formatTable } from '../table.ts'

type Options = NodeChoice & OutputOptions

function stateOf({ active, acknowledged, confirmed }: Alarm): string {
  const waitsFor = acknowledged ? (confirmed ? '' : ', unconfirmed') : ', unacknowledged'
  return active ? colour('red', `active${waitsFor}`) : `inactive${waitsFor}`
}

function printAlarms(alarms: Alarm[], { output }: OutputOptions): void {
  if (output) return printData({ alarms }, output)
  if (alarms.length === 0) return console.error('No alarm needs attention.')
  const rows = alarms.map((alarm) => [
    printable(alarm.id),
    String(alarm.severity),
    stateOf(alarm),
    new Date(alarm.timestamp).toISOString(),
    printable(alarm.message),
  ])
  console.log(formatTable([['ID', 'SEVERITY', 'STATE', 'CHANGED', 'MESSAGE'], ...rows]))
}

function defineAnswer(command: Command, action: 'acknowledge' | 'confirm'): void {
  withOutputOption(withNodeChoice(command))
    .argument('<ids...>', 'as "edgewright alarms" lists them; without its instance, an id stands for every instance')
    .action(async (ids: string[], options: Options) => {
      await using node = await connectToNode(options)
      const answered: Alarm[] = []
      const alarms = node.client(alarmsService)
      for (const id of ids) {
        const alarm = await alarms[action]({ id })
        const isShared = alarm.id !== id && alarm.name === id
        answered.push(...(isShared ? (await alarms.list()).filter(({ name }) => name === id) : [alarm]))
      }
      printAlarms(answered, options)
    })
  withExample(command, `edgewright alarms ${action} Overflow`)
}

const define: CommandDefinition = (parent) => {
  parent.description("list, acknowledge and confirm a node's alarms")
  withExample(parent, 'edgewright alarms', 'edgewright alarms acknowledge Overflow')
  const list = withOutputOption(withNodeChoice(parent.command('list', { isDefault: true })))
    .description('show the alarms that are active or wait for someone (default)')
    .option('--all', 'also those that are only registered')
    .allowExcessArguments(false)
    .action(async (options: Options & { all?: boolean }) => {
      await using node = await connectToNode(options)
      const alarms = await node.client(alarmsService).list()
      printAlarms(options.all ? alarms : alarms.filter(({ retain }) => retain), options)
    })
  withExample(list, 'edgewright alarms list --all -o json')
  defineAnswer(parent.command('acknowledge').description('say that an alarm has been seen'), 'acknowledge')
  defineAnswer(parent.command('confirm').description("say that an alarm's cause has been mended"), 'confirm')
}

export default define
