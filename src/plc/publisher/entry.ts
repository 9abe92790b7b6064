import type { Grade } from '../../ports/quality.ts'
import { type DataType, type Storage, storageOf } from '../../ports/types.ts'
import type { Value } from '../../ports/values.ts'
import type { Alarm } from '../../protocol/services/alarms.ts'

export type ScalarType = Storage | 'string'
export type ValueType = ScalarType | `${ScalarType}[]`

/** It names and types itself, so it can be sent after its port has changed or gone. */
export interface Change {
  name: string
  type: ValueType
  value: Value
  grade: Grade
  /** For a flawed value, when its device last answered. */
  sourceTime?: number
  /** The grade is not the one that was last sent. */
  isRegraded?: boolean
}

export type AlarmState = Pick<
  Alarm,
  'id' | 'instance' | 'type' | 'message' | 'severity' | 'active' | 'acknowledged' | 'confirmed' | 'timestamp'
> &
  Pick<Alarm, 'user' | 'renamedTo'>

/** What one message carries, in no format yet. Times are in milliseconds since 1970. */
export interface Entry {
  time: number
  values: Change[]
  alarms: AlarmState[]
}

/** A message of this weight stays under the 128 KiB that some hosted brokers allow. */
const maxEntryWeight = 64 * 1024

export function valueTypeOf(type: DataType): ValueType {
  if (type.kind === 'array') return `${valueTypeOf(type.element) as ScalarType}[]`
  return type.kind === 'elementary' ? storageOf[type.name] : 'string'
}

export const scalarOf = (type: ValueType): ScalarType => type.replace('[]', '') as ScalarType

/** JSON has no 64-bit integers, NaN or infinities, so they become text. */
export function plainOf(value: Value): Value {
  if (Array.isArray(value)) return value.map(plainOf)
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? String(value) : value
}

export const countOf = ({ values, alarms }: Entry): number => values.length + alarms.length

function weightOfValue(value: Value): number {
  if (Array.isArray(value)) return value.reduce((sum: number, each) => sum + weightOfValue(each), 0)
  return typeof value === 'string' ? value.length + 8 : 8
}

const weightOfChange = ({ name, value }: Change): number => 32 + name.length + weightOfValue(value)
const weightOfAlarm = ({ id, message }: AlarmState): number => 200 + id.length + message.length

/** Roughly its bytes as JSON. */
export function weightOf({ values, alarms }: Entry): number {
  return (
    values.reduce((sum, each) => sum + weightOfChange(each), 200) +
    alarms.reduce((sum, each) => sum + weightOfAlarm(each), 0)
  )
}

function* batchesOf<T>(items: readonly T[], weigh: (item: T) => number): Generator<T[]> {
  let [from, weight] = [0, 0]
  for (let index = 0; index < items.length; index++) {
    weight += weigh(items[index] as T)
    if (weight < maxEntryWeight && index < items.length - 1) continue
    yield items.slice(from, index + 1)
    ;[from, weight] = [index + 1, 0]
  }
}

/** Into entries that each fit a message, and hold either values or alarms. */
export function split({ time, values, alarms }: Entry): Entry[] {
  return [
    ...batchesOf(values, weightOfChange).map((batch): Entry => ({ time, values: batch, alarms: [] })),
    ...batchesOf(alarms, weightOfAlarm).map((batch): Entry => ({ time, values: [], alarms: batch })),
  ]
}
