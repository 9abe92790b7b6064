import { existsSync } from 'node:fs'
import { backup, DatabaseSync } from 'node:sqlite'
import { databaseBytes } from '../../storage/database-space.ts'
import type { Scratch } from './scratch.ts'

const pagesPerStep = 4096

/** An SQLite file as it is at the moment of the call, however it is written to afterwards. */
export class DatabaseSnapshot {
  readonly #database: DatabaseSync

  /** Answers nothing for a file that cannot be opened but is whole by itself, as on a full disk. Copy that as it is. */
  static of(file: string): DatabaseSnapshot | undefined {
    const isInUse = ['-wal', '-journal'].some((suffix) => existsSync(file + suffix))
    let database: DatabaseSync | undefined
    try {
      database = new DatabaseSync(file, { readOnly: true, timeout: 1000 })
      database.exec('BEGIN; SELECT count(*) FROM sqlite_schema')
      return new DatabaseSnapshot(database)
    } catch (error) {
      database?.close()
      if (isInUse) throw error
      return undefined
    }
  }

  private constructor(database: DatabaseSync) {
    this.#database = database
  }

  /** Answers the path of a copy, and lets go of the file. */
  async copyTo(scratch: Scratch): Promise<string> {
    const copy = scratch.pathFor(databaseBytes(this.#database).file)
    await backup(this.#database, copy, { rate: pagesPerStep })
    this[Symbol.dispose]()
    return copy
  }

  [Symbol.dispose](): void {
    if (this.#database.isOpen) this.#database.close()
  }
}
