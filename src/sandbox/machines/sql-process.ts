import { constants, DatabaseSync, type SQLInputValue, type StatementSync } from 'node:sqlite'
import { errorMessage } from '../../resources/error-message.ts'
import { becomeHelper } from '../helper-process.ts'
import { explainFull, pagesIn } from './storage-quota.ts'

// Runs the SQL of one environment of a Machine.

export interface SqlRequest {
  sql: string
  parameters: SQLInputValue[] | Record<string, SQLInputValue>
}
export type SqlAnswer = { rows: unknown[]; inTransaction: boolean } | { error: string; inTransaction: boolean }

const maxResultBytes = 16 * 1024 * 1024
const harmlessPragma =
  /^(table_(x?info|list)|index_(x?info|list)|foreign_key(s|_list|_check)|user_version|integrity_check|quick_check)$/i

const [file = '', limitMb] = process.argv.slice(2)

becomeHelper()

const database = new DatabaseSync(file, { timeout: 5000 })
database.exec(`PRAGMA max_page_count = ${pagesIn(database, Number(limitMb))}; PRAGMA temp_store = MEMORY`)
database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA hard_heap_limit = 134217728')
// VACUUM INTO attaches its target too.
database.setAuthorizer((action, name) =>
  action === constants.SQLITE_ATTACH || (action === constants.SQLITE_PRAGMA && !harmlessPragma.test(name ?? ''))
    ? constants.SQLITE_DENY
    : constants.SQLITE_OK,
)

const exact = (value: unknown): unknown =>
  typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value

function rowsOf(statement: StatementSync, parameters: SqlRequest['parameters']): unknown[] {
  const rows: unknown[] = []
  let bytes = 0
  for (const row of Array.isArray(parameters) ? statement.iterate(...parameters) : statement.iterate(parameters)) {
    for (const value of Object.values(row))
      bytes += 16 + (typeof value === 'string' || value instanceof Uint8Array ? value.length : 0)
    if (bytes > maxResultBytes) throw new RangeError('the result is over the limit of 16 MB; add a LIMIT')
    rows.push(Object.fromEntries(Object.entries(row).map(([name, value]) => [name, exact(value)])))
  }
  return rows
}

/** Several statements run in turn, and the rows are those of the last. */
function query({ sql, parameters }: SqlRequest): unknown[] {
  const isBlank = (text: string): boolean =>
    text
      .replaceAll(/--.*|\/\*[^]*?\*\//g, '')
      .replaceAll(';', '')
      .trim() === ''
  let rows: unknown[] = []
  for (let rest = sql; !isBlank(rest);) {
    const statement = database.prepare(rest, { readBigInts: true })
    const after = rest.slice(statement.sourceSQL.length)
    if (rest === sql && !isBlank(after) && Object.keys(parameters).length > 0)
      throw new TypeError('parameters go with one statement only')
    rows = rowsOf(statement, parameters)
    rest = after
  }
  return rows
}

process.on('message', (request: SqlRequest) => {
  try {
    process.send?.({ rows: query(request), inTransaction: database.isTransaction })
  } catch (error) {
    process.send?.({ error: errorMessage(explainFull(error)), inTransaction: database.isTransaction })
  }
})
