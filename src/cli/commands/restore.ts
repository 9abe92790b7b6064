import { withApiOptions } from '../api-options.ts'
import { restoreNode } from '../backup/node-data.ts'
import { restoreControlPlane } from '../backup/restore-control-plane.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { withNodeChoice } from '../node-connection.ts'
import { withOutputOption } from '../output.ts'

const define: CommandDefinition = (parent) => {
  parent.description("bring back a node's data, or the control plane, from a backup; it starts no stopped PLC")
  withExample(parent, 'edgewright restore node press-7.tar.gz', 'edgewright restore control-plane plant.tar.gz')

  const node = withOutputOption(withNodeChoice(parent.command('node')))
    .description('put the data back on the node that it is from; what it replaces goes to the trash')
    .argument('<file>', 'from "edgewright backup node"')
    .option('--from-other-node', 'put it on --node, although it is from another')
    .action(restoreNode)
  withExample(node, 'edgewright restore node press-7.tar.gz')

  const controlPlane = withOutputOption(withApiOptions(parent.command('control-plane')))
    .description('make the resources what they were, in every site of the backup or that of --namespace')
    .argument('<file>', 'from "edgewright backup control-plane"')
    .option('--dry-run', 'only list what would change')
    .option('--prune', 'delete the resources that the backup lacks, but for EdgeNodes')
    .option('--with-access', 'also undo what has changed since in users, login sources, firewalls and Secrets')
    .option('--operator-namespace <name>', "where the operator runs (default: where it is found, or the backup's)")
    .option('--no-authority', "leave the hub's authority and its records as they are")
    .option('--replace-authority', 'replace an authority that nodes have joined')
    .action(restoreControlPlane)
  withExample(controlPlane, 'edgewright restore control-plane plant.tar.gz --kubeconfig ~/.kube/config')
}

export default define
