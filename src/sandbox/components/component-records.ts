import { toJson } from '../../ports/json-text.ts'
import type { Caller } from '../../protocol/access/caller.ts'
import type { ComponentContent, RecordField } from '../../protocol/parts/component.ts'
import { builtInTypes, type NamedTypes } from '../../protocol/parts/type-definition.ts'
import { isJsonObject } from '../../resources/schema/crd.ts'
import type { Client } from '../../rpc/service.ts'
import { requirePermission } from '../../runtime/http/authorization.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import { checkFields, mismatchError } from '../signatures/type-check.ts'
import { findQueryOf, withDates } from './find-query.ts'
import { checkedPipeline, checkedQuery, resultLimits, type Stage } from './pipeline.ts'
import { QueryProcesses } from './query-processes.ts'
import { queryService, type QuerySource } from './query-service.ts'
import { type RecordData, RecordStore } from './record-store.ts'

const bufferedWithinMs = 30_000
const streamingWithinMs = 5 * 60_000
const maxBufferedCharacters = 32 * 1024 * 1024

export const manageComponents = 'manage base_components'

export interface Asker {
  caller: Caller | undefined
  signal: AbortSignal
}

export interface RecordPage {
  items: RecordData[]
  total: number
  total_pages: number
  page: number
}

/** What callers may do with one Component's records, within their permissions. */
export class ComponentRecords {
  readonly #name: string
  readonly #store: RecordStore
  readonly #processes: QueryProcesses
  readonly #types: NamedTypes
  readonly #fields: readonly RecordField[]
  readonly #dateFields: string[]

  constructor(
    { name, types }: ComponentContent,
    fields: readonly RecordField[],
    store: RecordStore,
    processes: QueryProcesses,
  ) {
    this.#name = name
    this.#types = types
    this.#fields = fields
    this.#store = store
    this.#processes = processes
    this.#dateFields = ['created_at', 'updated_at', ...this.#keysOf('date')]
  }

  get(uuid: unknown, asker: Asker): RecordData {
    this.#require(asker, 'read')
    return this.#store.get(String(uuid))
  }

  create(data: unknown, asker: Asker): RecordData {
    this.#require(asker, 'write')
    return this.#store.create(this.#checked(data))
  }

  /** Merges `data` into the record. With `version`, only if nobody has changed it since. */
  update(uuid: unknown, data: unknown, asker: Asker, version?: unknown): RecordData {
    this.#require(asker, 'write')
    const before = this.#store.get(String(uuid))
    if (version !== undefined && version !== before.version)
      throw new HttpError(409, 'the record has changed meanwhile; read it again')
    return this.#store.replace(String(uuid), this.#checked(isJsonObject(data) ? { ...before, ...data } : data))
  }

  delete(uuid: unknown, asker: Asker): void {
    this.#require(asker, 'write')
    this.#store.delete(String(uuid))
  }

  async find(options: unknown, asker: Asker): Promise<RecordPage> {
    this.#require(asker, 'read')
    const query = findQueryOf(options, { dates: this.#dateFields, texts: this.#keysOf('string') })
    const { total, items } = await this.#query(asker, bufferedWithinMs, (queries, source) =>
      queries.find({ ...source, ...query }),
    )
    return {
      items: JSON.parse(items) as RecordData[],
      total,
      total_pages: Math.ceil(total / query.perPage),
      page: query.page,
    }
  }

  async findOne(filter: unknown, asker: Asker): Promise<RecordData | null> {
    this.#require(asker, 'read')
    const stages = [{ $match: withDates(checkedQuery(filter ?? {}), this.#dateFields) }, { $limit: 1 }]
    const [first] = JSON.parse(await this.#buffered(stages, asker, bufferedWithinMs)) as RecordData[]
    return first ?? null
  }

  /** Answers JSON text. */
  aggregate(pipeline: unknown, asker: Asker, mode: keyof typeof resultLimits = 'buffered'): Promise<string> {
    this.#require(asker, 'read')
    return this.#buffered(
      checkedPipeline(pipeline, mode),
      asker,
      mode === 'buffered' ? bufferedWithinMs : streamingWithinMs,
    )
  }

  /** The query goes on only as `take` resolves. */
  stream(pipeline: unknown, asker: Asker, take: (documents: string[]) => Promise<unknown>): Promise<void> {
    this.#require(asker, 'read')
    const stages = checkedPipeline(pipeline, 'streaming')
    return this.#query(asker, streamingWithinMs, async (queries, source) => {
      for await (const batch of queries.aggregate({ ...source, stages })) await take(batch)
    })
  }

  #buffered(stages: Stage[], asker: Asker, limitMs: number): Promise<string> {
    return this.#query(asker, limitMs, async (queries, source) => {
      let text = ''
      for await (const batch of queries.aggregate({ ...source, stages })) {
        if (batch.length > 0) text += `,${batch.join()}`
        if (text.length > maxBufferedCharacters)
          throw new HttpError(400, 'the result is over the limit of 32 MB; stream it')
      }
      return `[${text.slice(1)}]`
    })
  }

  #query<T>(
    { signal }: Asker,
    limitMs: number,
    work: (queries: Client<typeof queryService.methods>, source: QuerySource) => Promise<T>,
  ): Promise<T> {
    return this.#processes.use(this.#name, AbortSignal.any([signal, AbortSignal.timeout(limitMs)]), (queries) =>
      work(queries, { file: this.#store.file, dateFields: this.#dateFields }),
    )
  }

  #keysOf(wanted: string): string[] {
    return this.#fields.filter(({ type }) => type === wanted).map(({ key }) => key)
  }

  #require({ caller }: Asker, verb: 'read' | 'write'): void {
    requirePermission(caller, `${verb} component::${this.#name}`, manageComponents)
  }

  #checked(given: unknown): RecordData {
    if (!isJsonObject(given)) throw new HttpError(400, 'a record is an object')
    const data = JSON.parse(toJson(given)) as RecordData
    const types = this.#fields.map(
      ({ key, type, required }) =>
        [key, { type: type === 'date' ? 'string' : this.#knownType(type), required }] as const,
    )
    const badDate = this.#keysOf('date').find(
      (key) => typeof data[key] === 'string' && Number.isNaN(Date.parse(data[key])),
    )
    const mismatch =
      checkFields(data, Object.fromEntries(types), this.#types) ??
      (badDate && { field: badDate, expected: 'date', received: 'string' })
    if (mismatch) throw mismatchError(mismatch, 'input')
    return data
  }

  /** An installed extension may name types of another platform's user interface. */
  #knownType(type: string): string {
    return Object.hasOwn(this.#types, type) || builtInTypes.some((each) => each === type) ? type : 'any'
  }
}
