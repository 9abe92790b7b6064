import { Option, type Command } from 'commander'
import { formatYaml } from '../resources/yaml-output.ts'

export type OutputFormat = 'json' | 'yaml'

export interface OutputOptions {
  output?: OutputFormat
}

export function withOutputOption(command: Command, fallback?: OutputFormat): Command {
  const option = new Option('-o, --output <format>', 'print for programs').choices(['json', 'yaml'])
  return command.addOption(fallback ? option.default(fallback) : option)
}

export function printData(value: unknown, format: OutputFormat): void {
  process.stdout.write(format === 'json' ? `${JSON.stringify(value, undefined, 2)}\n` : formatYaml(value))
}

/** `1 resource`, `2 resources`. */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}
