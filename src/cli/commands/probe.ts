import { InvalidArgumentError } from 'commander'
import { type CommandDefinition, withExample } from '../command.ts'
import { durationOption } from '../duration-option.ts'
import { withOutputOption } from '../output.ts'
import type { RunOptions } from '../probe/run-probe.ts'
import { pathsOf, repeated, withPaths } from '../project-options.ts'

/** As many channels as an IoDevice may have. */
const maxLimit = 10_000

function parseLimit(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= maxLimit) return Number(text)
  throw new InvalidArgumentError(`Give a whole number from 1 to ${maxLimit}.`)
}

const define: CommandDefinition = (command) => {
  withOutputOption(withPaths(command))
    .description('read field devices once and show values and frames, with no server; it never writes')
    .option('-d, --device <name>', 'only this IoDevice; may be repeated', repeated)
    .option('-n, --namespace <name>', 'for resources that name none', 'default')
    .addOption(
      durationOption(
        '--timeout <duration>',
        "how long to wait for a value (default: the device's timeout)",
        undefined,
        ['10ms', '1h'],
      ),
    )
    .option('--browse', "list an OPC UA server's variables as channels to paste")
    .option('--from <node>', 'browse below this node id (default: the Objects folder)')
    .option('--limit <count>', 'the most variables to list', parseLimit, 200)
    .option('--listen <address>', 'let a modbusServer listen on this address, and show what its clients write')
    .action(async (_paths, options: RunOptions) => {
      const paths = pathsOf(command)
      const { runProbe } = await import('../probe/run-probe.ts')
      const code = (await runProbe(paths, { ...options, browse: options.browse ?? options.from !== undefined })) ? 0 : 1
      // A connection attempt or a name look-up that was given up must not keep the command alive.
      process.stderr.write('', () => process.stdout.write('', () => process.exit(code)))
    })
  withExample(
    command,
    'edgewright probe plant --device meter',
    "edgewright probe packer.yaml --browse --from 'nsu=urn:packer;s=Line1'",
  )
}

export default define
