import { isDeepStrictEqual } from 'node:util'
import type { Value } from '../../../ports/values.ts'
import type { IoChannel } from '../../../protocol/parts/io-device.ts'
import type { BrokerConnection, Qos } from '../../mqtt/broker-connection.ts'
import { BrokerRefusal } from '../../mqtt/broker-errors.ts'
import type { Terminal } from '../../terminals.ts'
import { clash } from './json-pointer.ts'
import { payloadOf } from './write-payload.ts'

/** What a device has left at the broker on one topic. It outlasts connections. */
export interface Footprint {
  hasPublished?: boolean
  /** The broker may retain a value that is not the safe one. */
  isRetainedUnsafe?: boolean
}

/** The same message is not offered to a broker that refused it any sooner. */
const retryMs = 1000

/** The outputs that fit into one message, in their order. Where two clash, the later one wins. */
function fittingTogether(terminals: readonly Terminal[]): Terminal[] {
  const kept: Terminal[] = []
  for (const terminal of terminals.toReversed())
    if (!kept.some(({ jsonPointer }) => clash(jsonPointer, terminal.jsonPointer))) kept.push(terminal)
  return kept.toReversed()
}

/** One document, unless a change has reshaped the message. The safe values of the old shape then go out first. */
function documentsOf(terminals: readonly Terminal[]): Terminal[][] {
  const documents: Terminal[][] = []
  for (let left = terminals; left.length > 0;) {
    const document = fittingTogether([...terminals, ...left])
    const places = new Set(document.map(({ jsonPointer }) => jsonPointer))
    documents.unshift(document)
    left = left.filter(({ jsonPointer }) => !places.has(jsonPointer))
  }
  return documents
}

/** Publishes the outputs that share one topic, over one connection. */
export class TopicOutputs {
  readonly #topic: string
  readonly #connection: BrokerConnection
  readonly #footprint: Footprint
  #terminals: readonly Terminal[] = []
  #documents: Terminal[][] = []
  #isWhole = true
  #isAcknowledged = false
  #refusal: { payload: string; cause: string; until: number } | undefined

  constructor(topic: string, connection: BrokerConnection, footprint: Footprint) {
    this.#topic = topic
    this.#connection = connection
    this.#footprint = footprint
  }

  /** `channels` are all the device's outputs on the topic. Answers whether unchanged values now need a new message. */
  declare(terminals: readonly Terminal[], channels: readonly IoChannel[]): boolean {
    const formOf = ({ trueText, falseText, retain }: Terminal): string => JSON.stringify([trueText, falseText, retain])
    const forms = new Map(this.#terminals.map((each) => [each.key, formOf(each)]))
    const places = new Set(terminals.map(({ area }) => area))
    const wasHeldBack = this.#isHeldBack
    this.#terminals = terminals
    this.#documents = documentsOf(terminals)
    this.#isWhole = channels.every(({ area }) => places.has(area))
    if (wasHeldBack && !this.#isHeldBack) return true
    return terminals.some((each) => (forms.get(each.key) ?? formOf(each)) !== formOf(each))
  }

  /** Answers why the broker refused the message, if it did. */
  async publish(written: readonly Terminal[], values: ReadonlyMap<string, Value>): Promise<string | undefined> {
    if (this.#isHeldBack) return undefined
    const valueOf = ({ key, resting }: Terminal): Value => values.get(key) ?? resting
    const isSafe = (terminal: Terminal): boolean => isDeepStrictEqual(valueOf(terminal), terminal.resting)
    for (const document of this.#documents) {
      const payload = payloadOf(document.map((each) => [each, valueOf(each)]))
      const cause = await this.#send(payload, document, {
        hasSafe: written.some(isSafe),
        isAllSafe: document.every(isSafe),
      })
      if (cause) return cause
    }
    return undefined
  }

  /** Until a change takes effect, a new device lacks the members that another still drives. */
  get #isHeldBack(): boolean {
    return !this.#isWhole && !this.#footprint.hasPublished
  }

  async #send(
    payload: string,
    document: readonly Terminal[],
    { hasSafe, isAllSafe }: { hasSafe: boolean; isAllSafe: boolean },
  ): Promise<string | undefined> {
    if (this.#refusal?.payload === payload && performance.now() < this.#refusal.until) return this.#refusal.cause
    const footprint = this.#footprint
    const wanted = document.findLast(({ qos }) => qos !== undefined)?.qos ?? 1
    // At QoS 0 a broker reports neither receipt nor refusal.
    const needsAnswer = hasSafe || !this.#isAcknowledged
    const qos = Math.min(Math.max(wanted, Number(needsAnswer)), this.#connection.maxQos) as Qos
    // After `retain` was turned off, the broker would otherwise go on handing out the last driven value.
    const isToRetain = document.findLast(({ retain }) => retain !== undefined)?.retain
    const retain = Boolean(isToRetain || (isAllSafe && footprint.isRetainedUnsafe))
    footprint.hasPublished = true
    footprint.isRetainedUnsafe ||= retain && !isAllSafe
    try {
      await this.#connection.publish({ topic: this.#topic, payload, qos, retain })
      if (needsAnswer && qos === 0) await this.#connection.ping()
    } catch (error) {
      if (!(error instanceof BrokerRefusal)) throw error
      this.#isAcknowledged = false
      this.#refusal = { payload, cause: error.message, until: performance.now() + retryMs }
      // A broker that retains nothing must not be asked to for ever.
      if (!isToRetain) footprint.isRetainedUnsafe = false
      return error.message
    }
    this.#isAcknowledged = true
    this.#refusal = undefined
    if (isAllSafe) footprint.isRetainedUnsafe = false
    return undefined
  }
}
