import { readFile } from 'node:fs/promises'
import { takingTurns } from '../pacing/turns.ts'
import { errorCode } from '../resources/error-message.ts'
import { writeFileAtomically } from './atomic-file.ts'
import { NewerFormatError } from './format-version.ts'

export interface VersionedFile<T> {
  /** `undefined` where there is no file. A damaged one throws `SyntaxError`, a newer one `NewerFormatError`. */
  read(): Promise<T | undefined>
  /** Writes land in the order of the calls. A file that was found to be newer is never replaced. */
  write(content: T): Promise<void>
}

/** A small JSON store. It has format version 1, and one more for each migration. */
export function versionedFile<T>(
  file: string,
  migrations: readonly ((older: unknown) => unknown)[] = [],
): VersionedFile<T> {
  const formatVersion = migrations.length + 1
  const inTurn = takingTurns()
  let newer: NewerFormatError | undefined
  return {
    async read() {
      let text: string
      try {
        text = await readFile(file, 'utf8')
      } catch (error) {
        if (errorCode(error) === 'ENOENT') return undefined
        throw error
      }
      const stored = JSON.parse(text) as { formatVersion?: unknown; content?: unknown } | null
      if (typeof stored?.formatVersion !== 'number') throw new SyntaxError(`${file} has no format version`)
      if (stored.formatVersion > formatVersion)
        throw (newer = new NewerFormatError(file, stored.formatVersion, formatVersion))
      return migrations
        .slice(stored.formatVersion - 1)
        .reduce((content, migrate) => migrate(content), stored.content) as T
    },
    write(content) {
      if (newer) return Promise.reject(newer)
      const text = JSON.stringify({ formatVersion, content })
      return inTurn(() => writeFileAtomically(file, text))
    },
  }
}
