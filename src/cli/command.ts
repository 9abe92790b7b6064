import type { Command } from 'commander'

/**
 * The default export of each file in `commands/`: adds the description, arguments, options and action to the command
 * named after that file. An action sets `process.exitCode = 1` for invalid input or a difference, throws `UserError`
 * for what one sentence explains, and calls `command.error` for wrong usage.
 */
export type CommandDefinition = (command: Command) => void

export function withExample(command: Command, ...examples: string[]): Command {
  return command.addHelpText('after', ['', 'Example:', ...examples.map((line) => `  ${line}`)].join('\n'))
}
