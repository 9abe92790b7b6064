import { Command, CommanderError } from 'commander'
import { RpcError } from '../protocol/service.ts'
import { UserError } from '../resources/error-message.ts'
import { productVersion } from '../resources/product-version.ts'
import { commands } from './generated/commands.ts'

const wrongUsage = 2

const program = new Command('edgewright')
  .description('Declare edge controllers in YAML, and run what is declared.')
  .version(productVersion)
  .exitOverride()

// Only the command that runs is loaded, so that a quick one does not pay for the servers.
const asked = process.argv[2] ?? ''
const needed = Object.entries(commands).filter(([name]) => name === asked || !Object.hasOwn(commands, asked))
for (const [name, load] of needed) (await load()).default(program.command(name))

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error
})

try {
  await program.parseAsync()
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : wrongUsage
  else if (error instanceof UserError || error instanceof RpcError) {
    console.error(`error: ${error.message}`)
    process.exitCode = 1
  } else throw error
}

// A server's last timers and sockets must not keep it alive once it has stopped in good order.
if (['up', 'agent', 'operator'].includes(asked)) process.stdout.write('', () => process.exit())
