import { type CommandDefinition, withExample } from '../command.ts'
import { durationOption } from '../duration-option.ts'
import type { OperatorFlags } from '../operator/run-operator.ts'
import { repeated } from '../project-options.ts'
import { portOption, withServerOptions } from '../server-options.ts'

const define: CommandDefinition = (command) => {
  withServerOptions(command, 'info')
    .description('run the operator and its hub against a Kubernetes API')
    .option('--kubeconfig <file>', "the API to use (default: the Pod's ServiceAccount)")
    .option('-n, --namespace <name>', "where its Lease and its hub's Secret live (default: its own)")
    .option('--watch-namespace <name>', 'serve only this site; may be repeated (default: all)', repeated)
    .option('--listen <address>', 'where it listens', '0.0.0.0')
    .option('--hub-url <url>', 'how controllers reach the hub (default: from --listen and --hub-port)')
    .option('--replica-address <address>', 'how the other replicas reach this one (default: from --listen)')
    .addOption(portOption('hub', 'where agents dial in', 7444))
    .addOption(portOption('api', 'the console', 7443))
    .addOption(portOption('http', '/healthz, /readyz and /metrics', 8081))
    .addOption(durationOption('--offline-after <duration>', 'how long a node may be away before status says so', '15s'))
    .addOption(durationOption('--lease-duration <duration>', 'how long a dead leader keeps the others waiting', '15s'))
    .addOption(durationOption('--certificate-lifetime <duration>', "of a node's certificate", '8760h'))
    .addOption(durationOption('--watch-silence <duration>', 'after which a dead watch is replaced', '90s'))
    .action(async (flags: OperatorFlags) => (await import('../operator/run-operator.ts')).runOperator(flags))
  withExample(command, 'edgewright operator --kubeconfig ~/.kube/config --hub-url https://hub.example.com:7444')
}

export default define
