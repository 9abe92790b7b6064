import type { OutgoingMessage } from '../../../field/mqtt/broker-connection.ts'
import type { Grade } from '../../../ports/quality.ts'
import type { Command, Dialect, Present } from '../dialect.ts'
import { type AlarmState, type Change, type Entry, split } from '../entry.ts'
import type { Aliases } from './aliases.ts'
import { datatypes, putValue } from './metric-values.ts'
import { encodePayload, halvesOf, type Metric, type Properties } from './payload.ts'
import { readCommand, rebirthMetric } from './read-command.ts'

export interface EdgeNodeSession {
  group: string
  edgeNode: string
  bdSeq: number
  aliases: Aliases
}

/** An alarm's metrics have the time of its own change. */
type Reading = Change & { time?: number }

/** Sparkplug knows good, stale and bad. */
const qualityCodes: Record<Grade, number> = {
  good: 192,
  forced: 192,
  undelivered: 500,
  stale: 500,
  zeroed: 0,
  noData: 0,
}
/** Each birth is large, and a backlog may name its former metrics one by one. */
const maxBirthsForHistory = 20

function propertiesOf(grade: Grade, isWritable?: boolean): Properties {
  const keys = ['Quality', 'QualityDetail']
  const values = [
    { type: datatypes.int32, intValue: qualityCodes[grade] },
    { type: datatypes.string, stringValue: grade },
  ]
  if (isWritable === undefined) return { keys, values }
  return { keys: [...keys, 'readOnly'], values: [...values, { type: datatypes.bool, booleanValue: !isWritable }] }
}

function readingsOfAlarm({ id, timestamp: time, ...alarm }: AlarmState): Reading[] {
  const fields = [
    ['Active', 'bool', alarm.active],
    ['Acknowledged', 'bool', alarm.acknowledged],
    ['Confirmed', 'bool', alarm.confirmed],
    ['Severity', 'uint16', alarm.severity],
    ['Message', 'string', alarm.message],
  ] as const
  return fields.map(([field, type, value]) => ({ name: `Alarms/${id}/${field}`, type, value, grade: 'good', time }))
}

const readingsOf = ({ values, alarms }: Entry): Reading[] =>
  alarms.length > 0 ? [...values, ...alarms.flatMap(readingsOfAlarm)] : values

/** Sparkplug B for an edge node without devices. */
export class SparkplugDialect implements Dialect {
  readonly will: OutgoingMessage
  readonly commandTopic: string
  readonly #session: EdgeNodeSession
  readonly #present: Present
  readonly #bdSeq: Metric
  /** Metrics that the birth declares only because the backlog has them. */
  readonly #former = new Map<string, Reading>()
  #birthsForHistory = 0
  #seq = 0

  constructor(session: EdgeNodeSession, present: Present) {
    this.#session = session
    this.#present = present
    this.#bdSeq = { name: 'bdSeq', datatype: datatypes.int64, longValue: halvesOf(BigInt(session.bdSeq)) }
    this.commandTopic = this.#topic('NCMD')
    const payload = encodePayload({ metrics: [this.#bdSeq] })
    this.will = { topic: this.#topic('NDEATH'), payload, qos: 1, retain: false }
  }

  opening(): OutgoingMessage[] {
    return this.refresh()
  }

  data(entry: Entry, isHistorical: boolean): OutgoingMessage[] {
    const readings = readingsOf(entry)
    const births = isHistorical ? this.#declareFormer(readings) : []
    const metrics = readings.map((reading) => {
      const metric = this.#metricOf(reading, reading.time ?? entry.time)
      if (isHistorical) metric.isHistorical = true
      if (reading.isRegraded || reading.grade !== 'good') metric.properties = propertiesOf(reading.grade)
      return metric
    })
    return [...births, this.#message('NDATA', metrics)]
  }

  /** A host that does not know historical values has taken each of them for the present one, with its quality. */
  caughtUp(): OutgoingMessage[] {
    if (this.#former.size > 0) return this.refresh()
    const { time, values, alarms } = this.#present.everything()
    const regraded = values.map((change) => ({ ...change, isRegraded: true }))
    return split({ time, values: regraded, alarms }).flatMap((entry) => this.data(entry, false))
  }

  refresh(): OutgoingMessage[] {
    this.#former.clear()
    return [this.#birth()]
  }

  reshaped(): OutgoingMessage[] {
    return this.refresh()
  }

  readCommand(payload: Buffer): Command {
    return readCommand(payload, this.#session.aliases)
  }

  /** The written value, when it comes back as data, is the only answer that Sparkplug has. */
  reply(): OutgoingMessage[] {
    return []
  }

  /** A host drops a metric that the birth lacks, or that has another type there. */
  #declareFormer(readings: readonly Reading[]): OutgoingMessage[] {
    const unknown = readings.filter((reading) => !this.#session.aliases.find(reading))
    if (unknown.length === 0 || ++this.#birthsForHistory > maxBirthsForHistory) return []
    for (const reading of unknown) this.#former.set(reading.name, { ...reading, grade: 'noData', time: undefined })
    return [this.#birth()]
  }

  #birth(): OutgoingMessage {
    const entry = this.#present.everything()
    const byName = new Map(readingsOf(entry).map((reading) => [reading.name, reading]))
    for (const [name, former] of this.#former) if (byName.get(name)?.type !== former.type) byName.set(name, former)
    const readings = [...byName.values()]
    this.#session.aliases.declare(readings)
    const metrics = readings.map((reading): Metric => {
      const { name, grade, time = entry.time } = reading
      return { ...this.#metricOf(reading, time), name, properties: propertiesOf(grade, this.#present.isWritable(name)) }
    })
    const timestamp = entry.time
    const rebirth = { name: rebirthMetric, timestamp, datatype: datatypes.bool, booleanValue: false }
    this.#seq = 0
    return this.#message('NBIRTH', [{ ...this.#bdSeq, timestamp }, rebirth, ...metrics])
  }

  #metricOf(reading: Reading, timestamp: number): Metric {
    const alias = this.#session.aliases.find(reading)?.alias
    const metric: Metric = { alias, timestamp, datatype: datatypes[reading.type] }
    if (alias === undefined) metric.name = reading.name
    if (reading.grade === 'noData') metric.isNull = true
    else putValue(metric, reading.type, reading.value)
    return metric
  }

  #message(type: 'NBIRTH' | 'NDATA', metrics: Metric[]): OutgoingMessage {
    const payload = encodePayload({ timestamp: Date.now(), metrics, seq: this.#seq })
    this.#seq = (this.#seq + 1) % 256
    return { topic: this.#topic(type), payload, qos: 0, retain: false }
  }

  #topic(type: string): string {
    return `spBv1.0/${this.#session.group}/${type}/${this.#session.edgeNode}`
  }
}
