import { type CommandDefinition, withExample } from '../command.ts'
import { defineHistoryExport } from '../export/history.ts'
import { definePlcnextExport } from '../export/plcnext.ts'

const define: CommandDefinition = (command) => {
  command.description('write resources or logged data in the format of another tool')
  defineHistoryExport(command.command('history'))
  definePlcnextExport(command.command('plcnext'))
  withExample(command, 'edgewright export history Tank1.Level --from 8h', 'edgewright export plcnext plant -o PCWE')
}

export default define
