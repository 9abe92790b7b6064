import { uninstallService } from '../../protocol/services/agent.ts'
import { UserError } from '../../resources/error-message.ts'
import { printable } from '../colour.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { connectToNode, type NodeChoice, withNodeChoice } from '../node-connection.ts'

async function giveUp(part: string, options: NodeChoice): Promise<void> {
  const key = part.includes('/') ? part.replace(/^apps?\//i, 'app/') : `app/${part}`
  await using node = await connectToNode(options)
  if (!(await node.client(uninstallService).giveUp({ key })))
    throw new UserError(`${node.name} is not trying to uninstall ${key}; "edgewright status" names what it is`)
  console.log(printable(`Gave up uninstalling ${key} on ${node.name}.`))
}

const define: CommandDefinition = (command) => {
  withNodeChoice(command)
    .description('stop trying an uninstall that keeps failing, and remove what is left of it from a node')
    .argument('<part>', "an App's name, or KIND/NAME as the node's condition UninstallFailed has it")
    .action(giveUp)
  withExample(command, 'edgewright give-up app/recipe-book --node press-7')
}

export default define
