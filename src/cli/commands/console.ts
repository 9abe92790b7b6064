import { consolePaths } from '../../console/console-service.ts'
import { defaultDataDir, connectApi } from '../api-options.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'

async function printLink({ dataDir, output }: OutputOptions & { dataDir: string }): Promise<void> {
  await using api = await connectApi({ dataDir })
  const { path } = await api.client.request<{ path: string }>({ method: 'POST', path: consolePaths.links })
  const url = api.client.server.replace('https:', 'http:') + path
  if (output) printData({ url }, output)
  else console.log(url)
}

const define: CommandDefinition = (command) => {
  withOutputOption(command)
    .description('print a new one-time link to the console of a running "up"')
    .option('--data-dir <folder>', 'where that "up" keeps its data', defaultDataDir)
    .action(printLink)
  withExample(command, 'xdg-open "$(edgewright console)"')
}

export default define
