import * as z from 'zod/mini'
import type { OutgoingMessage } from '../../field/mqtt/broker-connection.ts'
import { elementary } from '../../ports/types.ts'
import { formatValue, type Value } from '../../ports/values.ts'
import type { Command, Dialect, Present } from './dialect.ts'
import { type Change, type Entry, plainOf, split } from './entry.ts'

const commandShape = z.strictObject({
  values: z.optional(z.record(z.string(), z.unknown())),
  refresh: z.optional(z.boolean()),
  id: z.optional(z.string().check(z.maxLength(128))),
  time: z.optional(z.union([z.number(), z.iso.datetime({ offset: true })])),
})

const maxNesting = 32
const real = elementary('REAL')
const isoOf = (time: number): string => new Date(time).toISOString()

/** 0.1, and not the 0.10000000149011612 that a REAL holds. */
const shortened = (value: Value): Value =>
  Array.isArray(value) ? value.map(shortened) : Number(formatValue(real, value))

function readingOf({ type, value, grade, sourceTime }: Change): object {
  return {
    value: grade === 'noData' ? null : plainOf(type.startsWith('float32') ? shortened(value) : value),
    quality: grade,
    sourceTime: sourceTime === undefined ? undefined : isoOf(sourceTime),
  }
}

const isDeeperThan = (levels: number, value: unknown): boolean =>
  typeof value === 'object' &&
  value !== null &&
  (levels === 0 || Object.values(value).some((each) => isDeeperThan(levels - 1, each)))

function parsed(payload: Buffer): unknown {
  try {
    return JSON.parse(payload.toString())
  } catch {
    throw new Error('it is not JSON')
  }
}

export class JsonDialect implements Dialect {
  readonly will: OutgoingMessage
  readonly commandTopic: string
  readonly #root: string
  readonly #present: Present

  constructor(root: string, present: Present) {
    this.#root = root
    this.#present = present
    this.will = this.#status(false)
    this.commandTopic = `${root}/commands`
  }

  opening(hasBacklog: boolean): OutgoingMessage[] {
    return [this.#status(true), ...(hasBacklog ? [] : this.refresh())]
  }

  data(entry: Entry, isHistorical: boolean): OutgoingMessage[] {
    return [this.#messageOf(entry, isHistorical ? { historical: true } : {})]
  }

  caughtUp(): OutgoingMessage[] {
    return this.refresh()
  }

  refresh(): OutgoingMessage[] {
    return split(this.#present.everything()).map((entry) => this.#messageOf(entry, { snapshot: true }))
  }

  reshaped(): OutgoingMessage[] {
    return []
  }

  readCommand(payload: Buffer): Command {
    const { values = {}, refresh = false, id, time } = commandShape.safeParse(parsed(payload)).data ?? {}
    const assignments = Object.entries(values).map(([path, value]) => ({ path, value }))
    if (assignments.length === 0 && !refresh)
      throw new Error('write it like {"values":{"Tank1.Setpoint":5}}; its only other fields are id, time and refresh')
    if (isDeeperThan(maxNesting, values)) throw new Error(`its values are nested more than ${maxNesting} levels deep`)
    return { values: assignments, wantsRefresh: refresh, id, time: typeof time === 'string' ? Date.parse(time) : time }
  }

  reply(id: string | undefined, refusal: string | undefined): OutgoingMessage[] {
    // With QoS 0, a broker that does not allow this topic costs nothing but the reply.
    return [{ ...this.#message('replies', { id, accepted: refusal === undefined, error: refusal }), qos: 0 }]
  }

  #status(online: boolean): OutgoingMessage {
    return { ...this.#message('status', { online }), retain: true }
  }

  #messageOf({ time, values, alarms }: Entry, flags: object): OutgoingMessage {
    const head = { time: isoOf(time), ...flags }
    if (alarms.length > 0) {
      const shown = alarms.map(({ timestamp, ...alarm }) => ({ ...alarm, time: isoOf(timestamp) }))
      return this.#message('alarms', { ...head, alarms: shown })
    }
    const readings = Object.fromEntries(values.map((change) => [change.name, readingOf(change)]))
    return this.#message('values', { ...head, values: readings })
  }

  #message(level: string, content: object): OutgoingMessage {
    return { topic: `${this.#root}/${level}`, payload: JSON.stringify(content), qos: 1, retain: false }
  }
}
