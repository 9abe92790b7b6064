import type { DatabaseSync, StatementSync } from 'node:sqlite'
import type { LoggedValue } from '../../protocol/services/history.ts'
import { inTransaction } from '../../storage/database.ts'
import { counterColumn, createTable, storedValue, valueColumn, type LogTable, type StoredValue } from './log-table.ts'
import { storedTime } from './timestamps.ts'

/** What one task sampled in one cycle. */
export interface TaskSample {
  task: string
  /** Microseconds since 1970. */
  time: number
  /** No sample of this task is missing before this one. */
  consistent: boolean
  /** One for each of the task's columns, in their order. */
  values: (LoggedValue | null)[]
}

interface Changes {
  values: StoredValue[]
  counts: number[]
}

/** Turns samples into the rows of one table. */
export class TableWriter {
  readonly table: LogTable
  #database: DatabaseSync | undefined
  #inserts = new Map<string, StatementSync>()
  #changes = new Map<string, Changes>()
  /** Tasks whose present values are in this file, so that NULL can stand for them. */
  #stated = new Set<string>()
  #seen = new Set<string>()
  #beganEmpty: boolean | undefined

  constructor(table: LogTable) {
    this.table = table
  }

  /** Writes them all or none. */
  write(database: DatabaseSync, samples: readonly TaskSample[]): void {
    if (database !== this.#database) this.#prepare(database)
    const before = { changes: new Map(this.#changes), stated: new Set(this.#stated), seen: new Set(this.#seen) }
    try {
      inTransaction(database, () => samples.forEach((sample) => this.#insert(sample)))
    } catch (error) {
      this.#changes = before.changes
      this.#stated = before.stated
      this.#seen = before.seen
      throw error
    }
  }

  /** The next row of each task holds all its values, changed or not. */
  restate(): void {
    this.#stated.clear()
  }

  #prepare(database: DatabaseSync): void {
    const { name, columns, changesOnly } = this.table
    createTable(database, this.table)
    this.#beganEmpty ??= !database.prepare(`SELECT 1 FROM ${name} LIMIT 1`).get()
    for (const [task, own] of Map.groupBy(columns, (column) => column.task)) {
      const names = own.flatMap((column) => [valueColumn(column), ...(changesOnly ? [counterColumn(column)] : [])])
      const all = ['Timestamp', 'ConsistentDataSeries', ...names]
      this.#inserts.set(
        task,
        database.prepare(`INSERT INTO ${name} (${all.join()}) VALUES (${all.map(() => '?').join()})`),
      )
    }
    this.#database = database
    this.restate()
  }

  #insert({ task, time, consistent, values }: TaskSample): void {
    // A new table's first row says that nothing came before. The other tasks' first rows follow no gap.
    const joins = this.#beganEmpty && this.#seen.size > 0 && !this.#seen.has(task)
    this.#seen.add(task)
    if (!consistent) this.#stated.delete(task)
    const stored = values.map(storedValue)
    const row = this.table.changesOnly ? this.#changed(task, stored) : stored
    if (row) this.#inserts.get(task)?.run(storedTime(time, this.table.tsfmt), Number(consistent || joins), ...row)
  }

  /** Each value, or NULL if it is the same as before, and its counter. Nothing if no value changed. */
  #changed(task: string, values: StoredValue[]): StoredValue[] | undefined {
    const before = this.#changes.get(task) ?? { values, counts: [] }
    const stated = this.#stated.has(task)
    if (stated && values.every((value, index) => value === before.values[index])) return undefined
    const row: StoredValue[] = []
    const counts = values.map((value, index) => {
      const differs = value !== before.values[index]
      const count = (before.counts[index] ?? 0) + Number(differs)
      row.push(differs || !stated ? value : null, count)
      return count
    })
    this.#changes.set(task, { values, counts })
    this.#stated.add(task)
    return row
  }
}
