import { statSync } from 'node:fs'
import { basename } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import type { HistoryRow, LoggedVariable } from '../../protocol/services/history.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { NewerFormatError } from '../../storage/format-version.ts'
import type { LogStore } from './log-store.ts'
import { logMigrations, tablesIn, valueColumn, valueReader, type LogTable, type StoredValue } from './log-table.ts'
import { rolledFiles } from './rolled-files.ts'
import { storedTime, timeOf } from './timestamps.ts'

/** In microseconds. `from` is included and `to` is not. */
export interface Range {
  from: number
  to: number
}

/** A table and the times that it holds. */
interface Segment extends Range {
  table: LogTable
  /** A rolled file; without one, the open database. */
  file?: string
}

export interface PageRequest extends Range {
  variables: readonly string[]
  descending?: boolean
}

/** A page is read between two drains of the rings, so it must be quick. */
const valuesPerPage = 20_000
/** More than there can be tasks, and so rows with one time. */
const leastRowsPerPage = 100

function segmentsOf(database: DatabaseSync, file?: string): Segment[] {
  return tablesIn(database).flatMap((table) => {
    const end = (pick: string): string => `(SELECT ${pick}(Timestamp) FROM ${table.name}) AS ${pick}`
    const { min, max } = database.prepare(`SELECT ${end('min')}, ${end('max')}`, { readBigInts: true }).get() ?? {}
    return min ? [{ table, file, from: timeOf(min), to: timeOf(max) + 1 }] : []
  })
}

function readRolled<T>(file: string, read: (database: DatabaseSync) => T): T {
  try {
    using database = new DatabaseSync(file, { readOnly: true, timeout: 200 })
    const version = Number(database.prepare('PRAGMA user_version').get()?.user_version)
    if (version > logMigrations.length) throw new NewerFormatError(basename(file), version, logMigrations.length)
    return read(database)
  } catch (error) {
    throw new CodedError(
      'Conflict',
      `${basename(file)} cannot be read (${errorMessage(error)}); move it out of the folder`,
    )
  }
}

function selectRows(database: DatabaseSync, table: LogTable, request: PageRequest, limit: number): HistoryRow[] {
  const byName = new Map(table.columns.map((column) => [column.variable, column]))
  const columns = request.variables.map((name) => byName.get(name))
  const present = columns.filter((column) => column !== undefined)
  const places = new Map(present.map((column, index) => [column, index + 2]))
  const readers = columns.map((column) => column && { place: places.get(column) ?? 0, read: valueReader(column) })
  const rows = database
    .prepare(
      `SELECT Timestamp, ConsistentDataSeries, ${present.map(valueColumn).join()} FROM ${table.name}
       WHERE Timestamp >= ? AND Timestamp < ? ORDER BY Timestamp ${request.descending ? 'DESC' : ''} LIMIT ${limit}`,
      { readBigInts: true, returnArrays: true },
    )
    .all(storedTime(request.from, table.tsfmt), storedTime(request.to, table.tsfmt)) as unknown as StoredValue[][]
  return rows.map((row) => ({
    time: timeOf(row[0]),
    consistent: row[1] === 1n,
    values: readers.map((reader) => {
      const stored = reader ? (row[reader.place] ?? null) : null
      return reader && stored !== null ? reader.read(stored) : null
    }),
  }))
}

/** Reads a session's rows in the order of time, from all its tables and files. Times are in microseconds. */
export class HistoryReader {
  readonly #store: LogStore
  #rolled = new Map<string, Segment[]>()

  constructor(store: LogStore) {
    this.#store = store
  }

  /** All that were ever recorded. */
  variables(): LoggedVariable[] {
    const columns = this.#segments().flatMap(({ table }) => table.columns)
    return columns.map(({ variable, type }) => ({ name: variable, type }))
  }

  /** Narrows a range to the times that were recorded. */
  clamp({ from, to }: Range): Range {
    const segments = this.#segments()
    return {
      from: Math.max(from, Math.min(to, ...segments.map((each) => each.from))),
      to: Math.min(to, Math.max(from, ...segments.map((each) => each.to))),
    }
  }

  /** The first rows of a range, and what is left of it. Nothing stays open, so files may roll between two pages. */
  page(request: PageRequest): { rows: HistoryRow[]; rest?: Range } {
    const sign = request.descending ? -1 : 1
    const limit = Math.max(leastRowsPerPage, Math.ceil(valuesPerPage / (request.variables.length + 4)))
    const start = (segment: Segment): number => sign * (request.descending ? segment.to : segment.from)
    const wanted = new Set(request.variables)
    const segments = this.#segments()
      .filter(({ from, to }) => from < request.to && to > request.from)
      .filter(({ table }) => table.columns.some(({ variable }) => wanted.has(variable)))
      .sort((a, b) => start(a) - start(b))

    let rows: HistoryRow[] = []
    for (const segment of segments) {
      const last = rows[limit - 1]
      if (last && start(segment) > sign * last.time) break
      const select = (database: DatabaseSync): HistoryRow[] => selectRows(database, segment.table, request, limit)
      const found = segment.file ? readRolled(segment.file, select) : select(this.#store.database)
      rows = [...rows, ...found].sort((a, b) => sign * (a.time - b.time)).slice(0, limit)
    }

    // The rows of a full page's last time may go on, so they all belong to the next page.
    let cut = rows[limit - 1]?.time
    if (cut !== undefined && cut === rows[0]?.time) cut += sign
    const whole = rows.filter(({ time, values }) => time !== cut && values.some((value) => value !== null))
    if (cut === undefined) return { rows: whole }
    return {
      rows: whole,
      rest: request.descending ? { from: request.from, to: cut + 1 } : { from: cut, to: request.to },
    }
  }

  #segments(): Segment[] {
    const files = this.#store.file ? rolledFiles(this.#store.file) : []
    this.#rolled = new Map(
      files.map((file) => {
        const key = `${file} ${statSync(file, { throwIfNoEntry: false })?.mtimeMs}`
        return [key, this.#rolled.get(key) ?? readRolled(file, (database) => segmentsOf(database, file))]
      }),
    )
    return [...[...this.#rolled.values()].flat(), ...segmentsOf(this.#store.database)]
  }
}
