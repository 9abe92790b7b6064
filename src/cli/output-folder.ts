import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Command } from 'commander'
import { UserError, errorMessage } from '../resources/error-message.ts'
import { writeFileAtomically } from '../storage/atomic-file.ts'
import { counted } from './output.ts'

export interface FolderOptions {
  out?: string
  force?: boolean
}

export function withFolderOptions(command: Command): Command {
  return command
    .option('-o, --out <folder>', 'write files there, in place of standard output')
    .option('--force', 'replace files that are there and differ')
}

/** Writes all, or none where that would replace someone's edits. Only its owner may read `secretFile`. */
export async function writeFolder(
  folder: string,
  files: ReadonlyMap<string, string>,
  { force, secretFile }: { force?: boolean; secretFile: string },
): Promise<void> {
  try {
    const inTheWay = [...files].find(
      ([name, text]) => !force && existsSync(join(folder, name)) && readFileSync(join(folder, name), 'utf8') !== text,
    )
    if (inTheWay)
      throw new UserError(`${join(folder, inTheWay[0])} exists and differs; choose another folder, or add --force`)
    for (const [name, text] of files)
      await writeFileAtomically(join(folder, name), text, name === secretFile ? 0o600 : 0o644)
  } catch (error) {
    throw error instanceof UserError ? error : new UserError(`cannot write to ${folder}: ${errorMessage(error)}`)
  }
  console.error(`Wrote ${counted(files.size, 'file')} to ${folder}`)
}
