import * as z from 'zod/mini'
import { isJsonObject } from '../../resources/schema/crd.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import { checkedPipeline, checkedQuery, resultLimits, type Stage } from './pipeline.ts'

const pageSize = 250
const dateText = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/
const systemNames: Record<string, string> = { CreatedAt: 'created_at', UpdatedAt: 'updated_at' }

const number = z.optional(z.coerce.number().check(z.gte(-1)))
const text = z.optional(z.string())
const findOptions = z.object({
  offset: number,
  currentPage: number,
  limit: number,
  perPage: number,
  sortBy: text,
  sortDesc: z.optional(z.union([z.boolean(), z.coerce.number()])),
  filter: z.optional(z.union([z.string(), z.record(z.string(), z.unknown())])),
  filterOn: z.optional(z.union([z.string(), z.array(z.string())])),
  dateFrom: text,
  dateTo: text,
  dateField: text,
  stream: z.optional(z.boolean()),
  $adv: z.optional(z.unknown()),
  $aggregate: z.optional(z.unknown()),
})

export interface FindQuery {
  /** Stages that give all records that match. */
  stages: Stage[]
  /** Empty keeps the order of the stages. */
  sort: Record<string, 1 | -1>
  page: number
  perPage: number
}

function dateOf(value: string): Date {
  const iso = value.replace(' ', 'T')
  return new Date(iso.includes('T') && !/Z|[+-]\d\d:\d\d$/.test(iso) ? `${iso}Z` : iso)
}

/** In a filter, text that is compared with a date field is a date. */
export function withDates(value: unknown, dateFields: readonly string[], isDate = false): unknown {
  if (typeof value === 'string') return isDate && dateText.test(value) ? dateOf(value) : value
  if (Array.isArray(value)) return value.map((each) => withDates(each, dateFields, isDate))
  if (!isJsonObject(value) || value instanceof Date) return value
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [
      key,
      withDates(member, dateFields, key.startsWith('$') ? isDate : dateFields.includes(key)),
    ]),
  )
}

/** Reads the options of `find`, by their HTTP names or the SDK's. */
export function findQueryOf(given: unknown, fields: { dates: readonly string[]; texts: readonly string[] }): FindQuery {
  const { data: options, error } = findOptions.safeParse(given)
  if (!options) throw new HttpError(400, `the option ${error.issues[0]?.path.join('.')} of find is not valid`)
  const { filter, filterOn, dateFrom, dateTo, dateField = 'created_at', sortBy = 'created_at', sortDesc = -1 } = options
  const conditions: unknown[] = [options.$adv ?? []].flat()
  if (isJsonObject(filter)) conditions.push(filter)
  else if (filter) {
    const searched = typeof filterOn === 'string' ? filterOn.split(',') : (filterOn ?? fields.texts)
    const $regex = filter.replaceAll(/[\\^$.*+?()[\]{}|]/g, '\\$&')
    conditions.push({ $or: ['uuid', ...searched].map((key) => ({ [key.trim()]: { $regex, $options: 'i' } })) })
  }
  const dated = systemNames[dateField] ?? dateField
  if (dateFrom) conditions.push({ [dated]: { $gte: dateFrom } })
  if (dateTo) conditions.push({ [dated]: { $lte: dateTo } })
  const matches = conditions.map((condition) => ({ $match: withDates(checkedQuery(condition), fields.dates) }))
  const perPage = Math.floor(options.perPage ?? options.limit ?? 0)
  return {
    stages: [...matches, ...(options.$aggregate ? checkedPipeline(options.$aggregate, 'streaming') : [])],
    sort:
      options.$aggregate && !options.sortBy
        ? {}
        : { [systemNames[sortBy] ?? sortBy]: sortDesc === 1 || sortDesc === false ? 1 : -1 },
    page: Math.max(1, Math.floor(options.currentPage ?? options.offset ?? 1)),
    perPage: options.stream ? resultLimits.streaming.most : perPage < 1 || perPage > pageSize ? pageSize : perPage,
  }
}
