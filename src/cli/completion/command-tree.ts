import type { Command } from 'commander'
import { kinds } from '../../resources/generated/kinds.ts'

export interface Flag {
  names: string[]
  description: string
  /** Absent where it takes no value, and empty where any will do. */
  values?: readonly string[]
}

/** What may follow one command. */
export interface Completions {
  /** Its words after `edgewright`, each after a slash. */
  path: string
  commands: { name: string; description: string }[]
  words: string[]
  flags: Flag[]
}

const plurals = Object.values(kinds).map(({ plural }) => plural)

export function completionsOf(command: Command, path = ''): Completions[] {
  const own: Completions = {
    path,
    commands: command.commands.map((each) => ({ name: each.name(), description: each.description() })),
    words: command.registeredArguments.flatMap(
      (each) => each.argChoices ?? (each.name() === 'resources' ? plurals : []),
    ),
    flags: command
      .createHelp()
      .visibleOptions(command)
      .map(({ short, long, description, required, argChoices = [] }) => ({
        names: [short, long].filter((name) => name !== undefined),
        description,
        values: required ? argChoices : undefined,
      })),
  }
  return [own, ...command.commands.flatMap((each) => completionsOf(each, `${path}/${each.name()}`))]
}
