import { Argument } from 'commander'
import { type CommandDefinition, withExample } from '../command.ts'
import { completionsOf } from '../completion/command-tree.ts'
import { completionScripts } from '../completion/scripts.ts'

const define: CommandDefinition = (command) => {
  command
    .description('print the script with which a shell completes commands and options')
    .addArgument(new Argument('<shell>', 'the shell').choices(Object.keys(completionScripts)))
    .action((shell: keyof typeof completionScripts) => {
      process.stdout.write(completionScripts[shell](completionsOf(command.parent ?? command)))
    })
  withExample(
    command,
    'edgewright completion bash > ~/.local/share/bash-completion/completions/edgewright',
    'edgewright completion fish > ~/.config/fish/completions/edgewright.fish',
    'source <(edgewright completion zsh)',
  )
}

export default define
