import { isJsonObject } from '../../resources/schema/crd.ts'
import { HttpError } from '../../runtime/http/http-error.ts'

export type Stage = Record<string, unknown>

const allowedStages = [
  '$match',
  '$limit',
  '$skip',
  '$unset',
  '$addFields',
  '$set',
  '$sort',
  '$project',
  '$group',
  '$facet',
  '$unwind',
  '$count',
]
const codeOperators = ['$where', '$function', '$accumulator']
const maxStages = 10
export const resultLimits = { buffered: { usual: 100, most: 1000 }, streaming: { usual: 25_000, most: 25_000 } }

const refusal = (message: string): HttpError => new HttpError(400, message)

/** Also turns `{ $date }` into a date. */
export function checkedQuery(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(checkedQuery)
  if (!isJsonObject(value) || value instanceof Date) return value
  if (Object.hasOwn(value, '$date')) {
    const date = new Date(value.$date as string)
    if (Number.isNaN(date.getTime())) throw refusal('$date takes an ISO 8601 time')
    return date
  }
  const entries = Object.entries(value).map(([key, member]) => {
    if (codeOperators.includes(key)) throw refusal(`${key} runs code, and is not allowed`)
    if (key.split('.').includes('__proto__')) throw refusal('__proto__ is not the name of a field')
    return [key, checkedQuery(member)] as const
  })
  return Object.fromEntries(entries)
}

function checkStages(pipeline: unknown, mode: keyof typeof resultLimits): asserts pipeline is Stage[] {
  if (!Array.isArray(pipeline)) throw refusal('a pipeline is a list of stages')
  if (pipeline.length > maxStages)
    throw refusal(`pipeline too complex: has ${pipeline.length} stages, maximum allowed is ${maxStages}`)
  for (const stage of pipeline as unknown[]) {
    const [entry, ...others] = isJsonObject(stage) ? Object.entries(stage) : []
    if (!entry || others.length > 0) throw refusal('a stage is an object with one key, such as $match')
    const [name, argument] = entry
    const { most } = resultLimits[mode]
    if (!allowedStages.includes(name)) throw refusal(`stage ${name} is not allowed; use ${allowedStages.join(', ')}`)
    if (name === '$limit' && !(Number.isInteger(argument) && Number(argument) > 0))
      throw refusal('$limit takes a whole number from 1')
    if (name === '$limit' && Number(argument) > most)
      throw refusal(
        `limit ${Number(argument)} exceeds maximum allowed limit of ${most}${mode === 'streaming' ? ' for streaming' : ''}`,
      )
    if (name === '$facet') for (const inner of Object.values(argument ?? {})) checkStages(inner, mode)
  }
}

/** The pipeline as it will run: checked, and with a limit at its end. */
export function checkedPipeline(given: unknown, mode: keyof typeof resultLimits): Stage[] {
  checkStages(given, mode)
  const { usual, most } = resultLimits[mode]
  return [...(checkedQuery(given) as Stage[]), { $limit: given.some((stage) => '$limit' in stage) ? most : usual }]
}
