import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import type { DatabaseSync, StatementSync } from 'node:sqlite'
import { toJson } from '../../ports/json-text.ts'
import { type ComponentExtension, systemFields } from '../../protocol/parts/component.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import { openDatabase } from '../../storage/database.ts'

export type RecordData = Record<string, unknown>

const migrations = [
  `CREATE TABLE records (uuid TEXT NOT NULL UNIQUE, version INTEGER NOT NULL, created_at TEXT NOT NULL,
     updated_at TEXT NOT NULL, deleted_at TEXT, data TEXT NOT NULL);
   CREATE TABLE extensions (name TEXT NOT NULL UNIQUE, definition TEXT NOT NULL)`,
]
export const maxRecordBytes = 1024 * 1024

/** SQL for a whole record as one JSON text, which is read much faster than its columns. */
export const recordJson = `concat('{"uuid":"', uuid, '",', substr(data, 2, length(data) - 2), iif(data = '{}', '', ','),
  '"version":', version, ',"created_at":"', created_at, '","updated_at":"', updated_at, '","deleted_at":null}')`

function textOf(data: RecordData): string {
  const text = toJson(Object.fromEntries(Object.entries(data).filter(([key]) => !systemFields.includes(key))))
  if (text.length > maxRecordBytes) throw new HttpError(413, 'a record takes at most 1 MB')
  return text
}

/** One Component's records, and the extensions that Apps have installed in it. */
export class RecordStore {
  readonly file: string
  readonly #database: DatabaseSync
  readonly #select: StatementSync
  readonly #sql: ReturnType<DatabaseSync['createTagStore']>

  constructor(folder: string) {
    this.file = join(folder, 'records.sqlite')
    this.#database = openDatabase(this.file, { migrations })
    this.#sql = this.#database.createTagStore()
    this.#select = this.#database.prepare(
      `SELECT ${recordJson} AS record FROM records WHERE uuid = ? AND deleted_at IS NULL`,
    )
  }

  get(uuid: string): RecordData {
    const row = this.#select.get(uuid)
    if (!row) throw new HttpError(404, 'there is no such record')
    return JSON.parse(String(row.record)) as RecordData
  }

  create(data: RecordData): RecordData {
    const [uuid, now] = [randomUUID(), new Date().toISOString()]
    this.#sql.run`INSERT INTO records VALUES (${uuid}, 1, ${now}, ${now}, NULL, ${textOf(data)})`
    return this.get(uuid)
  }

  replace(uuid: string, data: RecordData): RecordData {
    this.#sql
      .run`UPDATE records SET data = ${textOf(data)}, version = version + 1, updated_at = ${new Date().toISOString()} WHERE uuid = ${uuid}`
    return this.get(uuid)
  }

  /** The row stays, marked as deleted. */
  delete(uuid: string): void {
    this.get(uuid)
    this.#sql.run`UPDATE records SET deleted_at = ${new Date().toISOString()} WHERE uuid = ${uuid}`
  }

  /** In the order of installation. */
  extensions(): InstalledExtension[] {
    return this.#sql.all`SELECT definition FROM extensions ORDER BY rowid`.map(
      ({ definition }) => JSON.parse(String(definition)) as InstalledExtension,
    )
  }

  setExtension(name: string, extension: InstalledExtension | undefined): void {
    if (extension) this.#sql.run`REPLACE INTO extensions VALUES (${name}, ${toJson(extension)})`
    else this.#sql.run`DELETE FROM extensions WHERE name = ${name}`
  }

  close(): void {
    this.#database.close()
  }
}

/** An extension from `installExtension`, with the document that it was given as. */
export interface InstalledExtension extends ComponentExtension {
  document: RecordData
}
