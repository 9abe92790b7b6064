import { InvalidArgumentError, Option, type Command } from 'commander'
import type { Change, Ownership } from '../project/changes.ts'
import type { MarkOptions } from '../project/marking.ts'
import { withApiOptions, type ApiOptions } from './api-options.ts'
import { withOutputOption, type OutputOptions } from './output.ts'

export interface PathOptions {
  filename?: string[]
}

export interface ChangeOptions extends ApiOptions, OutputOptions, PathOptions {
  prune?: boolean
  pruneNodes?: boolean
  owner?: string
}

/** Collects the values of an option that may be given several times. */
export const repeated = (value: string, earlier: string[] | undefined): string[] => [...(earlier ?? []), value]

export function withFileOption(command: Command, description: string): Command {
  return command.option('-f, --filename <path>', description, repeated)
}

export function withPaths(command: Command): Command {
  command.argument('[paths...]', 'files, folders, or - for standard input')
  return withFileOption(command, 'a path, as kubectl takes it')
}

export function pathsOf(command: Command): string[] {
  const paths = [...command.args, ...(command.opts<PathOptions>().filename ?? [])]
  if (paths.length === 0) command.error("error: missing required argument 'paths'")
  return paths
}

function parseOwner(name: string): string {
  if (/^[a-z\d]([\w.-]{0,61}[a-z\d])?$/i.test(name)) return name
  throw new InvalidArgumentError('Use at most 63 letters, digits, "-", "_" and ".".')
}

/** The arguments and options that `apply` and `diff` share. */
export function withChangeOptions(command: Command): Command {
  withPaths(command)
    .option('--prune', 'delete what this owner applied before and the paths no longer declare')
    .addOption(
      new Option('--prune-nodes', 'prune EdgeNodes too, which revokes their controllers').implies({ prune: true }),
    )
    .option('--owner <name>', 'keeps sets of files apart for --prune (default: apply)', parseOwner)
  return withOutputOption(withApiOptions(command))
}

export function ownershipOf({ owner, prune, pruneNodes = false }: ChangeOptions): Ownership & MarkOptions {
  return {
    owner: owner ?? 'apply',
    keepOwners: owner === undefined,
    prune,
    isWholeSet: prune,
    prunesNode: () => pruneNodes,
  }
}

/** A change without the object, which may be a Secret. */
export function summaryOf({
  action,
  object: { kind, metadata },
}: Pick<Change, 'action' | 'object'>): Record<string, unknown> {
  return { action, kind, namespace: metadata.namespace, name: metadata.name }
}
