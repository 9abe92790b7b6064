import type { DatabaseSync } from 'node:sqlite'
import type { SinkSettings } from '../../protocol/parts/logger-session.ts'
import { setAside } from '../../storage/damaged-database.ts'
import { databaseBytes, isCorrupt } from '../../storage/database-space.ts'
import { openDatabase } from '../../storage/database.ts'
import { deleteOldest } from './delete-oldest.ts'
import { logMigrations } from './log-table.ts'
import { finishRoll, keepNewest, logBytes, roll } from './rolled-files.ts'
import type { TaskSample, TableWriter } from './table-writer.ts'

const pageBytes = 4096
const leastLogLimit = 64 * 1024 * 1024

/** About the most that a sample takes in a file, with its index entry and its counters. */
export function sampleBytes({ values }: TaskSample): number {
  let bytes = 100 + 16 * values.length
  for (const value of values) if (typeof value === 'string') bytes += 3 * value.length
  return bytes
}

function countFitting(samples: readonly TaskSample[], room: number): number {
  const first = samples.findIndex((sample) => (room -= sampleBytes(sample)) < 0)
  return first < 0 ? samples.length : first
}

/** A session's data sink: the open file or memory, kept within its size. */
export class LogStore {
  /** Without one it is in memory. */
  readonly file: string | undefined
  #settings: SinkSettings
  #database: DatabaseSync | undefined

  constructor(file: string | undefined, settings: SinkSettings) {
    this.file = file
    this.#settings = settings
  }

  configure(settings: SinkSettings): void {
    this.#settings = settings
    if (this.file) this.close()
  }

  get database(): DatabaseSync {
    return (this.#database ??= this.#open())
  }

  /** Takes from `samples` those that it has written, also when it then throws. */
  append(writer: TableWriter, samples: TaskSample[]): void {
    try {
      writer.write(this.database, [])
      this.#checkLog()
      while (samples.length > 0) {
        let count = countFitting(samples, this.#room())
        if (count === 0) {
          this.#makeRoom(writer)
          count = Math.max(1, countFitting(samples, this.#room()))
        }
        writer.write(this.database, samples.slice(0, count))
        samples.splice(0, count)
      }
    } catch (error) {
      if (this.file && isCorrupt(error)) {
        this.close()
        setAside(this.file)
      }
      throw error
    }
  }

  close(): void {
    if (this.#database?.isOpen) this.#database.close()
    this.#database = undefined
  }

  #open(): DatabaseSync {
    if (this.file) finishRoll(this.file)
    const database = openDatabase(this.file ?? ':memory:', { migrations: logMigrations })
    const logPages = Math.min(4000, Math.ceil(this.#settings.maxFileSize / pageBytes / 4))
    // Readers never make a writer wait. Another writer must not keep the other sessions waiting.
    database.exec(`PRAGMA busy_timeout = 200; PRAGMA wal_autocheckpoint = ${logPages};
      PRAGMA journal_size_limit = ${logPages * pageBytes}`)
    return database
  }

  #room(): number {
    return this.#settings.maxFileSize - databaseBytes(this.database).used - pageBytes
  }

  /** The write-ahead log cannot be emptied past a reader's open transaction, and must not fill the disk. */
  #checkLog(): void {
    const { file } = this
    const isTooLong = (): boolean => !!file && logBytes(file) > Math.max(leastLogLimit, 2 * this.#settings.maxFileSize)
    if (isTooLong()) this.database.exec('PRAGMA wal_checkpoint(TRUNCATE)')
    if (isTooLong())
      throw new Error('another program has kept a transaction open on it for too long; close that program')
  }

  #makeRoom(writer: TableWriter): void {
    const { maxFileSize, maxFiles, deleteRatio } = this.#settings
    if (this.file && maxFiles !== 1) {
      const full = this.database
      this.#database = undefined
      roll(full, this.file)
      if (maxFiles > 0) keepNewest(this.file, maxFiles - 1)
      writer.write(this.database, [])
      return
    }
    const target = Math.min(maxFileSize * (1 - deleteRatio / 100), databaseBytes(this.database).used - 1)
    deleteOldest(this.database, target, writer.table.name)
    writer.restate()
    // Freed pages are used again, so the file only needs shrinking after its limit was lowered.
    if (databaseBytes(this.database).file > maxFileSize * 1.25 + 4 * pageBytes) this.database.exec('VACUUM')
  }
}
