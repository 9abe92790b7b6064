import { withApiOptions } from '../api-options.ts'
import { backUpControlPlane } from '../backup/back-up-control-plane.ts'
import { backUpNode } from '../backup/node-data.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { durationOption } from '../duration-option.ts'
import { withNodeChoice } from '../node-connection.ts'
import { withOutputOption } from '../output.ts'

const define: CommandDefinition = (parent) => {
  parent.description("save a node's data, or the control plane, in one file while it runs")
  withExample(
    parent,
    'edgewright backup node press-7.tar.gz --node press-7',
    'edgewright backup control-plane plant.tar.gz',
  )

  const node = withOutputOption(withNodeChoice(parent.command('node')))
    .description('save retained values, and the data of Machines, Components and Apps')
    .argument('<file>', 'a .tar.gz to write')
    .option('--history', 'also logged data, notification archives and what publishers have buffered')
    .option('--force', 'replace the file if it exists')
    .action(backUpNode)
  withExample(node, 'edgewright backup node press-7.tar.gz --node press-7 --history')

  const controlPlane = withOutputOption(withApiOptions(parent.command('control-plane')))
    .description(
      "save every site's resources with their Secrets, the nodes' keys, and the hub's authority; --namespace saves one site",
    )
    .argument('<file>', 'a .tar.gz to write')
    .option('--operator-namespace <name>', "where the hub's authority is (default: where it is found)")
    .option('--no-authority', "leave out the hub's authority and its records, which a site's editor may not read")
    .option('--force', 'replace the file if it exists')
    .addOption(durationOption('--timeout <duration>', 'how long to wait for changes under way', '30s'))
    .action(backUpControlPlane)
  withExample(controlPlane, 'edgewright backup control-plane plant.tar.gz --kubeconfig ~/.kube/config')
}

export default define
