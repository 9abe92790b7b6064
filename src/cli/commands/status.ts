import { setTimeout as delay } from 'node:timers/promises'
import { type ApiOptions, connectApi, withApiOptions } from '../api-options.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'
import { readSites } from '../read-sites.ts'
import { formatSite } from '../status-tree.ts'

type Options = ApiOptions & OutputOptions & { allNamespaces?: boolean; watch?: boolean }

const lookEveryMs = 1000

async function status(options: Options): Promise<void> {
  await using api = await connectApi(options)
  for (let shown = ''; ; await delay(lookEveryMs)) {
    const sites = await readSites(api.client, options.allNamespaces ? undefined : api.namespace)
    const ready = sites.every((site) => site.ready)
    const text = options.output
      ? JSON.stringify(sites)
      : sites.map(formatSite).join('\n\n') || 'No resources were found.'
    if (text !== shown) {
      if (options.output) printData({ ready, sites }, options.output)
      else console.log(`${shown && '\n'}${text}`)
    }
    shown = text
    process.exitCode = ready ? 0 : 1
    if (!options.watch) return
  }
}

const define: CommandDefinition = (command) => {
  withOutputOption(withApiOptions(command))
    .description('show nodes and resources, and the cause and next step for what is not Ready')
    .option('-A, --all-namespaces', 'every site')
    .option('-w, --watch', 'print it again whenever it changes')
    .action(status)
  withExample(command, 'edgewright status', 'edgewright status -A -o json')
}

export default define
