import { Command, CommanderError } from 'commander'
import { productVersion } from '../resources/product-version.ts'
import { printable } from './colour.ts'
import { withExample } from './command.ts'
import { explainFailure } from './explain-failure.ts'
import { commands } from './generated/commands.ts'

const wrongUsage = 2

const program = new Command('edgewright')
  .description('Declare edge controllers in YAML, and run what is declared.')
  .version(productVersion)
  .exitOverride()
withExample(program, 'edgewright init my-plant', 'edgewright up my-plant', 'edgewright status')

// Only the command that runs is loaded, so that a quick one does not pay for the servers.
const asked = process.argv[2] ?? ''
const needsAll = asked === 'completion' || !Object.hasOwn(commands, asked)
const needed = Object.entries(commands).filter(([name]) => needsAll || name === asked)
for (const [name, load] of needed) (await load()).default(program.command(name))

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error
})

try {
  await program.parseAsync()
} catch (error) {
  const explanation = explainFailure(error)
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : wrongUsage
  else if (explanation !== undefined) {
    console.error(`error: ${printable(explanation)}`)
    process.exitCode = 1
  } else throw error
}

// A server's last timers and sockets must not keep it alive once it has stopped in good order.
if (['up', 'agent', 'operator'].includes(asked)) process.stdout.write('', () => process.exit())
