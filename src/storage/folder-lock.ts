import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { errorMessage, UserError } from '../resources/error-message.ts'

/**
 * Creates a data folder and claims it for this process; answers the means to let go.
 * The claim is an SQLite file lock, which the kernel frees however the process ends.
 */
export function lockFolder(folder: string): () => void {
  let lock: DatabaseSync | undefined
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 })
    lock = new DatabaseSync(join(folder, 'lock'))
    // With its journal in memory, the claim needs no room on the disk.
    lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE')
  } catch (error) {
    lock?.close()
    throw new UserError(
      errorMessage(error).includes('locked')
        ? `the data folder ${folder} is in use by another Edgewright; stop that one, or choose another --data-dir`
        : `cannot write to the data folder ${folder} (${errorMessage(error)}); give this user the right, or choose another --data-dir`,
    )
  }
  return () => lock.close()
}
