import { type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import type { SQLInputValue } from 'node:sqlite'
import { formatDuration } from '../../resources/duration.ts'
import { isJsonObject } from '../../resources/schema/crd.ts'
import { overloaded } from '../../runtime/http/http-error.ts'
import { forkHelper } from '../helper-process.ts'
import type { SqlAnswer, SqlRequest } from './sql-process.ts'

const idleMs = 30_000
const maxWaiting = 1000

function bindable(value: unknown): SQLInputValue {
  if (value === undefined) return null
  if (value instanceof Date) return value.toISOString()
  // A whole number would otherwise be stored as 1.0 in a text column.
  return typeof value === 'boolean' || Number.isSafeInteger(value) ? BigInt(value as number) : (value as SQLInputValue)
}

function parametersOf(given: unknown = []): SqlRequest['parameters'] {
  if (Array.isArray(given)) return given.map(bindable)
  if (isJsonObject(given))
    return Object.fromEntries(Object.entries(given).map(([name, value]) => [name, bindable(value)]))
  throw new TypeError("call it like database.query('SELECT * FROM logs WHERE level = ?', ['warn'])")
}

/** `database.query` for one environment of a Machine. Its process starts with the first query, and ends when idle. */
export class MachineDatabase {
  readonly #file: string
  #child: ChildProcess | undefined
  #idle: NodeJS.Timeout | undefined
  #queue: Promise<unknown> = Promise.resolve()
  #waiting = 0
  #limitMb = 0

  constructor(folder: string) {
    this.#file = join(folder, 'database.sqlite')
  }

  /** A new limit takes a new process, once the queries so far have run. */
  limitTo(megabytes: number): void {
    if (this.#child && megabytes !== this.#limitMb) this.#queue = this.#queue.then(() => this.close())
    this.#limitMb = megabytes
  }

  query(sql: unknown, parameters: unknown, timeoutMs: number): Promise<unknown[]> {
    if (typeof sql !== 'string') throw new TypeError('the query must be text')
    if (this.#waiting >= maxWaiting) throw overloaded(`${maxWaiting} queries are waiting; try again`)
    const request = { sql, parameters: parametersOf(parameters) }
    this.#waiting++
    const done = this.#queue.then(() => this.#run(request, timeoutMs)).finally(() => this.#waiting--)
    this.#queue = done.catch(() => undefined)
    return done
  }

  close(): void {
    clearTimeout(this.#idle)
    this.#child?.kill('SIGKILL')
    this.#child = undefined
  }

  async #run(request: SqlRequest, timeoutMs: number): Promise<unknown[]> {
    clearTimeout(this.#idle)
    const child = (this.#child ??= this.#spawn())
    const over = new AbortController()
    child.send(request)
    const signal = AbortSignal.any([over.signal, AbortSignal.timeout(Math.ceil(timeoutMs))])
    const ended = once(child, 'exit', { signal }).then(() => Promise.reject(new Error('the database process ended')))
    const [answer] = (await Promise.race([once(child, 'message', { signal }), ended])
      .catch((error: unknown) => {
        this.close()
        throw signal.aborted
          ? new Error(`the query did not finish within ${formatDuration(timeoutMs)}, and was undone`)
          : error
      })
      .finally(() => over.abort())) as [SqlAnswer]
    if (!answer.inTransaction) this.#idle = setTimeout(() => this.close(), idleMs).unref()
    if ('error' in answer) throw new Error(answer.error)
    return answer.rows
  }

  #spawn(): ChildProcess {
    const child = forkHelper(new URL('sql-process.ts', import.meta.url), [this.#file, String(this.#limitMb)])
    return child.once('exit', () => this.#child === child && this.close())
  }
}
