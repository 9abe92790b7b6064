import type { DatabaseSync } from 'node:sqlite'
import type { ApiObject } from '../kube/api-object.ts'
import type { JsonObject } from '../resources/schema/crd.ts'
import { inTransaction, openDatabase } from '../storage/database.ts'
import { Refusal } from './refusal.ts'

export type Stored = ApiObject & JsonObject

/** `before` is absent for a creation. For a deletion `object` is the last state. */
export interface Change {
  revision: number
  object: Stored
  before?: Stored
  deleted: boolean
}

const migrations = [
  `CREATE TABLE objects (kind TEXT, key TEXT, json TEXT NOT NULL, PRIMARY KEY (kind, key)) WITHOUT ROWID;
   CREATE TABLE revision (value INTEGER NOT NULL);
   INSERT INTO revision VALUES (1)`,
]
const keptChanges = 2000

export const storeKey = ({ namespace = '', name }: { namespace?: string; name: string }): string =>
  `${namespace}/${name}`

/** Every object, in memory and in SQLite, with the latest changes for watches and paged lists. Objects never mutate. */
export class ObjectStore {
  revision: number
  readonly #database: DatabaseSync
  readonly #objects = new Map<string, Map<string, Stored>>()
  readonly #changes: Change[] = []
  readonly #listeners = new Set<(change: Change) => void>()

  constructor(file: string) {
    this.#database = openDatabase(file, { migrations, durable: true, alone: true })
    this.revision = Number(this.#database.prepare('SELECT value FROM revision').get()?.value)
    for (const { kind, key, json } of this.#database.prepare('SELECT * FROM objects').iterate()) {
      this.#ofKind(String(kind)).set(String(key), JSON.parse(String(json)) as Stored)
    }
  }

  get(kind: string, place: { namespace?: string; name: string }): Stored | undefined {
    return this.#ofKind(kind).get(storeKey(place))
  }

  /** Sorted by namespace and name, as they were at `revision`. */
  list(kind: string, revision = this.revision): Stored[] {
    const objects = new Map(this.#ofKind(kind))
    for (const { object, before } of this.changesAfter(revision).reverse()) {
      if (object.kind !== kind) continue
      if (before) objects.set(storeKey(object.metadata), before)
      else objects.delete(storeKey(object.metadata))
    }
    return [...objects].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, object]) => object)
  }

  changesAfter(revision: number): Change[] {
    const missed = this.revision - revision
    if (missed >= 0 && missed <= this.#changes.length) return this.#changes.slice(this.#changes.length - missed)
    throw new Refusal('Expired', `too old resource version: ${revision} (${this.revision - this.#changes.length})`)
  }

  /** On disk when it returns. Answers the object with its new version. */
  write(given: Stored, deleted = false): Stored {
    const revision = this.revision + 1
    const object = { ...given, metadata: { ...given.metadata, resourceVersion: String(revision) } }
    const [objects, key] = [this.#ofKind(object.kind), storeKey(object.metadata)]
    const run = (sql: string, ...values: (string | number)[]): unknown => this.#database.prepare(sql).run(...values)
    inTransaction(this.#database, () => {
      if (deleted) run('DELETE FROM objects WHERE kind = ? AND key = ?', object.kind, key)
      else run('REPLACE INTO objects VALUES (?, ?, ?)', object.kind, key, JSON.stringify(object))
      run('UPDATE revision SET value = ?', revision)
    })
    const change = { revision, object, before: objects.get(key), deleted }
    this.revision = revision
    if (deleted) objects.delete(key)
    else objects.set(key, object)
    if (this.#changes.push(change) > keptChanges) this.#changes.shift()
    for (const listener of this.#listeners) listener(change)
    return object
  }

  onChange(listener: (change: Change) => void): () => void {
    this.#listeners.add(listener)
    return () => void this.#listeners.delete(listener)
  }

  close(): void {
    this.#database.close()
  }

  #ofKind(kind: string): Map<string, Stored> {
    const objects = this.#objects.get(kind) ?? new Map<string, Stored>()
    this.#objects.set(kind, objects)
    return objects
  }
}
