import type { DatabaseSync } from 'node:sqlite'
import { databaseBytes } from '../../storage/database-space.ts'
import { inTransaction } from '../../storage/database.ts'
import { counterColumn, dropTable, tablesIn, valueColumn, type LogTable, type StoredValue } from './log-table.ts'
import { timeOf } from './timestamps.ts'

interface Extent {
  table: LogTable
  firstRow: number
  rows: number
  firstTime: number
}

function extentOf(database: DatabaseSync, table: LogTable): Extent | undefined {
  const last = `SELECT max(rowid) FROM ${table.name}`
  const head = database
    .prepare(`SELECT rowid AS first, (${last}) AS last, Timestamp FROM ${table.name} ORDER BY rowid LIMIT 1`, {
      readBigInts: true,
    })
    .get()
  if (!head) return undefined
  const firstRow = Number(head.first)
  return { table, firstRow, rows: Number(head.last) - firstRow + 1, firstTime: timeOf(head.Timestamp) }
}

/** A NULL stands for an earlier value. Before that one is deleted, it moves into its task's first row that stays. */
function carryValuesForward(database: DatabaseSync, { name, columns }: LogTable, firstKept: number): void {
  for (const own of Map.groupBy(columns, (column) => column.task).values()) {
    const names = own.map(valueColumn)
    const [counter] = own.map(counterColumn)
    const values: StoredValue[] = names.map(() => null)
    const deleted = database.prepare(`SELECT ${names.join()} FROM ${name} WHERE rowid < ? ORDER BY rowid DESC`, {
      readBigInts: true,
      returnArrays: true,
    })
    for (const row of deleted.iterate(firstKept) as unknown as Iterable<StoredValue[]>) {
      row.forEach((value, index) => (values[index] ??= value))
      if (!values.includes(null)) break
    }
    const target = `SELECT rowid FROM ${name} WHERE rowid >= ? AND ${counter} NOT NULL ORDER BY rowid LIMIT 1`
    const assignments = names.map((column) => `${column} = coalesce(${column}, ?)`)
    database.prepare(`UPDATE ${name} SET ${assignments.join()} WHERE rowid = (${target})`).run(...values, firstKept)
  }
}

/** Deletes the oldest rows, of whichever table, until the data take `targetBytes`. The table `current` stays. */
export function deleteOldest(database: DatabaseSync, targetBytes: number, current: string): void {
  const tables = tablesIn(database)
  inTransaction(database, () => {
    for (let { used } = databaseBytes(database); used > targetBytes; { used } = databaseBytes(database)) {
      const extents = tables.flatMap((table) => extentOf(database, table) ?? [])
      const [oldest] = extents.sort((a, b) => a.firstTime - b.firstTime)
      if (!oldest) break
      const firstKept = oldest.firstRow + Math.ceil(oldest.rows * Math.max(0.005, 0.9 * (1 - targetBytes / used)))
      if (oldest.table.changesOnly) carryValuesForward(database, oldest.table, firstKept)
      database.prepare(`DELETE FROM ${oldest.table.name} WHERE rowid < ?`).run(firstKept)
    }
    for (const table of tables) if (table.name !== current && !extentOf(database, table)) dropTable(database, table)
  })
}
