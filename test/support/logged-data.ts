import { DatabaseSync } from 'node:sqlite'
import { type HistoryRow, historyService } from '../../src/protocol/services/history.ts'
import { resource } from './control-project.ts'
import type { Plant } from './plant.ts'

/** A LoggerSession that samples every cycle and writes at once, unless told otherwise. */
export const session = (name: string, variables: string[], datasink: object = {}, spec: object = {}) =>
  resource('LoggerSession', name, {
    samplingInterval: '1ms',
    publishInterval: '50ms',
    variables,
    datasink: { writeInterval: 1, ...datasink },
    ...spec,
  })

export async function historyOf(plant: Plant, name: string, query: object = {}) {
  const pages = await Array.fromAsync(plant.service(historyService).rows({ session: name, ...query }))
  return pages.flatMap(({ rows }) => rows)
}

/** The tables of a log file, as another program finds them. Integers beyond 2^53 are bigints. */
export function tablesOf(file: string) {
  using database = new DatabaseSync(file, { readOnly: true, timeout: 5000 })
  const plain = (value) => (typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value)
  const names = database.prepare("SELECT name FROM sqlite_schema WHERE type = 'table' AND name LIKE 'log%'").all()
  return names.map(({ name }) => {
    const select = database.prepare(`SELECT * FROM ${String(name)}`, { readBigInts: true, returnArrays: true })
    const rows = (select.all() as unknown as any[][]).map((row) => row.map(plain))
    return { columns: select.columns().map((column) => column.name), rows }
  })
}

export function integrityOf(file: string) {
  using database = new DatabaseSync(file, { timeout: 5000 })
  return database.prepare('PRAGMA integrity_check').get().integrity_check
}

/** Rows whose flag does not say whether a sample is missing before them. It holds however many cycles a busy machine misses. */
export function dishonestRows(rows: HistoryRow[], stepMs: number) {
  return rows
    .slice(1)
    .filter(({ time, consistent }, index) => consistent !== Math.abs(time - rows[index].time - stepMs) < 0.01)
}

/** The places at which a column that counts cycles does not go up by one. */
export const jumpsIn = (rows: HistoryRow[], column = 0) =>
  rows.slice(1).filter(({ values }, index) => values[column] !== Number(rows[index].values[column]) + 1)
