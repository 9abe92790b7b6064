import { DatabaseSync, type SQLInputValue } from 'node:sqlite'
import { compare, resolve } from 'mingo/util'
import { CodedError } from '../../resources/coded-error.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { isJsonObject } from '../../resources/schema/crd.ts'
import type { Channel } from '../../rpc/channel.ts'
import { ServiceTable } from '../../rpc/dispatcher.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import { becomeHelper } from '../helper-process.ts'
import type { FindQuery } from './find-query.ts'
import type { Stage } from './pipeline.ts'
import { queryService, type QuerySource } from './query-service.ts'
import { type RecordData, recordJson } from './record-store.ts'
import { runPipeline } from './run-pipeline.ts'

// Runs queries over Components' records, one at a time.

becomeHelper()

const batchCharacters = 32 * 1024
const maxPageCharacters = 32 * 1024 * 1024
const comparisons: Record<string, string> = { $eq: '=', $gt: '>', $gte: '>=', $lt: '<', $lte: '<=' }

/** SQL that lets through at least the rows that a `$match` would, so that the others are never parsed. */
function narrowing(match: unknown, dateFields: readonly string[]): { sql: string; values: SQLInputValue[] }[] {
  return Object.entries(match ?? {}).flatMap(([key, condition]: [string, unknown]) => {
    if (key === '$and' && Array.isArray(condition)) return condition.flatMap((each) => narrowing(each, dateFields))
    const tests =
      isJsonObject(condition) && !(condition instanceof Date)
        ? Object.entries(condition)
        : [['$eq', condition] as const]
    return tests.flatMap(([operator, value]) => {
      const sign = Object.hasOwn(comparisons, operator) ? comparisons[operator] : undefined
      if (sign && value instanceof Date && (key === 'created_at' || key === 'updated_at'))
        return [{ sql: `${key} ${sign} ?`, values: [value.toISOString()] }]
      const isPlain = typeof value === 'number' || (typeof value === 'string' && sign === '=' && value.isWellFormed())
      if (!sign || !isPlain || !/^[A-Za-z_]\w*$/.test(key) || dateFields.includes(key)) return []
      if (key === 'uuid' || key === 'version') return [{ sql: `${key} ${sign} ?`, values: [value] }]
      return [{ sql: `(data ->> '$.${key}' ${sign} ? OR json_type(data, '$.${key}') = 'array')`, values: [value] }]
    })
  })
}

function* results({ file, dateFields }: QuerySource, stages: Stage[]): Generator<RecordData> {
  using database = new DatabaseSync(file, { readOnly: true, timeout: 5000 })
  const leading = stages.slice(0, stages.findIndex((stage) => !('$match' in stage)) >>> 0)
  const terms = leading.flatMap(({ $match }) => narrowing($match, dateFields)).slice(0, 100)
  const select = database.prepare(
    `SELECT ${recordJson} FROM records WHERE ${['deleted_at IS NULL', ...terms.map(({ sql }) => sql)].join(' AND ')} ORDER BY rowid`,
    { returnArrays: true },
  )
  function* documents(): Generator<RecordData> {
    for (const row of select.iterate(...terms.flatMap(({ values }) => values))) {
      const record = JSON.parse(row[0] as string) as RecordData
      for (const key of dateFields) if (typeof record[key] === 'string') record[key] = new Date(record[key])
      yield record
    }
  }
  try {
    yield* runPipeline(stages, documents())
  } catch (error) {
    throw new CodedError('Invalid', errorMessage(error))
  }
}

function find({ stages, sort, page, perPage, ...source }: QuerySource & FindQuery): { total: number; items: string } {
  const [[key, direction] = [undefined, 1]] = Object.entries(sort)
  const keep = page * perPage
  let best: { order: number; by: unknown; record: RecordData }[] = []
  // Only the records up to the page that was asked for are kept.
  const trim = (): unknown =>
    (best = best.sort((a, b) => direction * (compare(a.by, b.by) || a.order - b.order)).slice(0, keep))
  let total = 0
  for (const record of results(source, stages)) {
    if (best.push({ order: total++, by: key && resolve(record, key), record }) > 2 * keep + 1000) trim()
  }
  trim()
  const items = JSON.stringify(best.slice(keep - perPage).map(({ record }) => record))
  if (items.length > maxPageCharacters)
    throw new CodedError('Invalid', 'the page is over the limit of 32 MB; ask for fewer records')
  return { total, items }
}

const services = new ServiceTable().serve(queryService, {
  find,
  async *aggregate({ stages, ...source }) {
    let batch: string[] = []
    let size = 0
    for (const document of results(source, stages)) {
      size += batch[batch.push(JSON.stringify(document)) - 1]?.length ?? 0
      if (size < batchCharacters) continue
      yield batch
      ;[batch, size] = [[], 0]
    }
    yield batch
  },
})

const toSandbox: Channel = {
  send: (message) => void process.send?.(message),
  listen: (onMessage, onClose) =>
    void process.on('message', onMessage).on('disconnect', () => onClose('the sandbox has ended')),
  close: () => process.exit(),
}
await new RpcPeer(toSandbox, services).closed
