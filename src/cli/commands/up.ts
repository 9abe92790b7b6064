import { type CommandDefinition, withExample } from '../command.ts'
import { portOption, withNodeOptions, withServerOptions } from '../server-options.ts'
import type { UpFlags } from '../up/run-up.ts'

const define: CommandDefinition = (command) => {
  withNodeOptions(withServerOptions(command, 'warn'))
    .description('run a whole plant on this machine: API, operator and one node')
    .argument('[paths...]', 'manifests to apply, and to follow as they are saved')
    .option('--allow-mass-prune', 'follow a save even if it deletes most resources, or all')
    .addOption(portOption('api', 'the Kubernetes API and the console', 7443))
    .addOption(portOption('hub', 'where agents dial in', 7444))
    .action(async (paths: string[], flags: UpFlags) => (await import('../up/run-up.ts')).runUp(paths, flags))
  withExample(command, 'edgewright up examples/plant')
}

export default define
