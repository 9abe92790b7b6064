import { statSync } from 'node:fs'
import { join } from 'node:path'
import { shutDownNode } from '../../agent/supervision/shut-down-node.ts'
import { UserError } from '../../resources/error-message.ts'
import { runFolder } from '../../runtime/local-sockets.ts'
import { defaultDataDir } from '../api-options.ts'
import { type CommandDefinition, withExample } from '../command.ts'

/** Unlike `existsSync`, it does not take a missing right for a missing folder. */
const exists = (path: string): boolean => statSync(path, { throwIfNoEntry: false }) !== undefined

async function shutdown({ dataDir }: { dataDir: string }): Promise<void> {
  if (!exists(dataDir)) throw new UserError(`there is no data folder ${dataDir}; name the node's with --data-dir`)
  // "up" keeps its node one level down.
  const nodeDir = [dataDir, join(dataDir, 'agent')].find((folder) => exists(runFolder(folder)))
  if (nodeDir) await shutDownNode(nodeDir, (host) => console.log(`The ${host} process has ended.`))
  console.log(`No node runs from ${dataDir}.`)
}

const define: CommandDefinition = (command) => {
  command
    .description("end a node's processes on this machine in good order, even if its agent was killed")
    .option('--data-dir <folder>', 'the data folder of "agent" or "up"', defaultDataDir)
    .action(shutdown)
  withExample(command, 'edgewright shutdown --data-dir /var/lib/edgewright')
}

export default define
