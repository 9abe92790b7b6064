import { closeSync, mkdirSync, openSync, statSync } from 'node:fs'
import { dirname } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { pathToFileURL } from 'node:url'
import { errorCode } from '../resources/error-message.ts'
import { asLackOfRoom, isDiskFull } from './database-space.ts'
import { NewerFormatError } from './format-version.ts'

/** SQL, or code, that takes a database from one format version to the next. The first one creates it. */
export type Migration = string | ((database: DatabaseSync) => void)

export interface DatabaseOptions {
  /** The format version is their number. A released one never changes; add another. */
  migrations: readonly Migration[]
  /** Each commit survives a power cut. Otherwise it survives a crash, and a power cut may undo the last ones. */
  durable?: boolean
  /** No other connection needs it, so on a full disk it can do without its shared index. */
  alone?: boolean
}

export function inTransaction<T>(database: DatabaseSync, work: () => T): T {
  database.exec('BEGIN IMMEDIATE')
  try {
    const result = work()
    database.exec('COMMIT')
    return result
  } catch (error) {
    if (database.isTransaction) database.exec('ROLLBACK')
    throw error
  }
}

function formatVersion(database: DatabaseSync): number {
  return Number(database.prepare('PRAGMA user_version').get()?.user_version)
}

function migrate(database: DatabaseSync, migrations: readonly Migration[]): void {
  for (const migration of migrations.slice(formatVersion(database))) {
    if (typeof migration === 'string') database.exec(migration)
    else migration(database)
  }
  database.exec(`PRAGMA user_version = ${migrations.length}`)
}

/** Opens or creates an SQLite store that only its owner can read, and brings it to the present format. */
export function openDatabase(file: string, options: DatabaseOptions): DatabaseSync {
  if (file !== ':memory:') createPrivately(file)
  try {
    return open(file, options, 'NORMAL')
  } catch (error) {
    if (!options.alone || !isDiskFull(error)) throw error
    return open(file, options, 'EXCLUSIVE')
  }
}

/** Reads a store that was closed in good order, and needs no room on the disk for that. Nothing may write it meanwhile. */
export function openUnchanging(file: string, { migrations }: DatabaseOptions): DatabaseSync | undefined {
  if (statSync(`${file}-wal`, { throwIfNoEntry: false })?.size) return undefined
  const database = new DatabaseSync(`${pathToFileURL(file).href}?immutable=1`, { readOnly: true })
  if (formatVersion(database) === migrations.length) return database
  database.close()
  return undefined
}

function open(
  file: string,
  { migrations, durable = false }: DatabaseOptions,
  locking: 'NORMAL' | 'EXCLUSIVE',
): DatabaseSync {
  const database = new DatabaseSync(file, { timeout: 5000 })
  try {
    database.exec(`PRAGMA locking_mode = ${locking}`)
    const found = formatVersion(database)
    if (found > migrations.length) throw new NewerFormatError(file, found, migrations.length)
    database.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = ${durable ? 'FULL' : 'NORMAL'}`)
    if (found < migrations.length) inTransaction(database, () => migrate(database, migrations))
    return database
  } catch (error) {
    database.close()
    throw asLackOfRoom(error, file)
  }
}

// Closing any descriptor of a file drops this process's SQLite locks on it, so an existing file is never opened here.
function createPrivately(file: string): void {
  mkdirSync(dirname(file), { recursive: true })
  try {
    closeSync(openSync(file, 'wx', 0o600))
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error
  }
}
