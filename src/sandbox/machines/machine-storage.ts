import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { deserialize, serialize } from 'node:v8'
import { megabyte } from '../../runtime/http/request-body.ts'
import { inTransaction, openDatabase } from '../../storage/database.ts'
import { BlobStore } from '../bodies/blob-store.ts'
import { explainFull, pagesIn } from './storage-quota.ts'

const migrations = [
  `CREATE TABLE entries (key TEXT PRIMARY KEY, value BLOB NOT NULL);
   CREATE TABLE blobs (key TEXT NOT NULL, reference TEXT NOT NULL, PRIMARY KEY (key, reference));
   CREATE INDEX blobs_by_reference ON blobs (reference)`,
]
export const storageLimits = { keyLength: 1024, valueBytes: 4 * megabyte, allBytes: 32 * megabyte }

function checkedKey(key: unknown): string {
  if (typeof key === 'string' && key.length <= storageLimits.keyLength) return key
  throw new TypeError(`a key is text of at most ${storageLimits.keyLength} characters`)
}

/** The values and blobs of one environment of a Machine. It outlasts the Machine's versions. */
export class MachineStorage {
  readonly blobs: BlobStore
  readonly #database: DatabaseSync
  readonly #statements: ReturnType<DatabaseSync['createTagStore']>

  constructor(folder: string) {
    this.#database = openDatabase(join(folder, 'storage.sqlite'), { migrations })
    this.#statements = this.#database.createTagStore()
    const isStored = (reference: string): boolean =>
      this.#database.isOpen && this.#statements.get`SELECT 1 FROM blobs WHERE reference = ${reference}` !== undefined
    this.blobs = new BlobStore(join(folder, 'blobs'), isStored)
  }

  limitTo(megabytes: number): void {
    this.#database.exec(`PRAGMA max_page_count = ${pagesIn(this.#database, megabytes)}`)
  }

  get(key: unknown): unknown {
    const row = this.#statements.get`SELECT value FROM entries WHERE key = ${checkedKey(key)}`
    return row && deserialize(row.value as Uint8Array)
  }

  all(): Record<string, unknown> {
    if (
      Number(this.#statements.get`SELECT total(length(value)) AS bytes FROM entries`?.bytes) > storageLimits.allBytes
    ) {
      throw new RangeError(`the storage holds over ${storageLimits.allBytes / megabyte} MB; read it key by key`)
    }
    const rows = this.#statements.all`SELECT * FROM entries ORDER BY key`
    return Object.fromEntries(rows.map(({ key, value }) => [String(key), deserialize(value as Uint8Array) as unknown]))
  }

  /** `undefined` removes it. A blob stays for as long as some value refers to it. */
  set(given: unknown, value: unknown): void {
    const key = checkedKey(given)
    const bytes = serialize(value)
    if (bytes.length > storageLimits.valueBytes)
      throw new RangeError(
        `a value takes at most ${storageLimits.valueBytes / megabyte} MB; store larger ones as blobs`,
      )
    const references = new Set(bytes.toString('latin1').match(/blob-[0-9a-f]{32}/g))
    const sql = this.#statements
    try {
      const former = inTransaction(this.#database, () => {
        const removed = sql.all`DELETE FROM blobs WHERE key = ${key} RETURNING reference`
        if (value === undefined) sql.run`DELETE FROM entries WHERE key = ${key}`
        else sql.run`REPLACE INTO entries VALUES (${key}, ${bytes})`
        for (const reference of references) sql.run`INSERT INTO blobs VALUES (${key}, ${reference})`
        return removed
      })
      for (const { reference } of former) this.blobs.collect(String(reference))
    } catch (error) {
      throw explainFull(error)
    }
  }

  close(): void {
    this.#database.close()
  }
}
