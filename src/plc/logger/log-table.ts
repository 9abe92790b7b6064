import type { DatabaseSync } from 'node:sqlite'
import { crc32 } from 'node:zlib'
import type { LogColumn, LogLayout } from '../../protocol/parts/logger-session.ts'
import type { LoggedValue } from '../../protocol/services/history.ts'
import { inTransaction } from '../../storage/database.ts'

/** A table of a log file. Each list of variables has its own, so changing the list touches no recorded row. */
export interface LogTable extends LogLayout {
  name: string
}

export type StoredValue = number | bigint | string | null

/** `edgewright_layouts` says what SQL's types cannot: the IEC type and the task of each column. */
export const logMigrations = ['CREATE TABLE edgewright_layouts (name TEXT NOT NULL, layout TEXT NOT NULL)']

const largestInteger = 2n ** 63n - 1n

// Without a type, a column keeps the digits of a number that SQLite's integers cannot hold.
const sqlTypes: Record<string, string> = { BOOL: 'TINYINT', REAL: 'REAL', LREAL: 'REAL', ULINT: '', LWORD: '' }
const isText = ({ type }: LogColumn): boolean => /^W?STRING/.test(type)

export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`
export const valueColumn = ({ task, variable }: LogColumn): string => quoted(`${task}/${variable}`)
export const counterColumn = ({ task, variable }: LogColumn): string => quoted(`${task}/${variable}_change_count`)

export function tableFor({ columns, changesOnly, tsfmt }: LogLayout): LogTable {
  const layout = { columns: columns.map(({ task, variable, type }) => ({ task, variable, type })), changesOnly, tsfmt }
  return { name: `log_${changesOnly ? 'changes_' : ''}${crc32(JSON.stringify(layout))}`, ...layout }
}

export function tablesIn(database: DatabaseSync): LogTable[] {
  const rows = database.prepare('SELECT layout FROM edgewright_layouts JOIN sqlite_schema USING (name)').all()
  return rows.map(({ layout }) => JSON.parse(String(layout)) as LogTable)
}

export function createTable(database: DatabaseSync, table: LogTable): void {
  if (tablesIn(database).some(({ name }) => name === table.name)) return
  const columns = table.columns.flatMap((column) => [
    `${valueColumn(column)} ${isText(column) ? 'TEXT' : (sqlTypes[column.type] ?? 'INT')}`,
    ...(table.changesOnly ? [`${counterColumn(column)} INT`] : []),
  ])
  const time = `Timestamp ${table.tsfmt === 'Raw' ? 'INT' : 'TEXT'}`
  inTransaction(database, () => {
    dropTable(database, table)
    database.exec(`CREATE TABLE ${table.name} (${[time, 'ConsistentDataSeries INT', ...columns].join(', ')});
      CREATE INDEX by_time_${table.name} ON ${table.name} (Timestamp)`)
    database.prepare('INSERT INTO edgewright_layouts VALUES (?, ?)').run(table.name, JSON.stringify(table))
  })
}

export function dropTable(database: DatabaseSync, { name }: LogTable): void {
  database.exec(`DROP TABLE IF EXISTS ${name}`)
  database.prepare('DELETE FROM edgewright_layouts WHERE name = ?').run(name)
}

/** SQLite would turn NaN into NULL, which here means "no value". */
export function storedValue(value: LoggedValue | null): StoredValue {
  if (typeof value === 'number') return Number.isNaN(value) ? 'NaN' : value
  if (typeof value === 'bigint') return value > largestInteger ? String(value) : value
  return typeof value === 'boolean' ? Number(value) : value
}

/** Integers must have been read as bigint. */
export function valueReader(column: LogColumn): (stored: NonNullable<StoredValue>) => LoggedValue {
  if (column.type === 'BOOL') return Boolean
  if (isText(column)) return String
  return ['LINT', 'ULINT', 'LWORD', 'LTIME', 'LDATE', 'LTOD', 'LDT'].includes(column.type) ? BigInt : Number
}
