import type { Value } from '../../../ports/values.ts'
import type { IoChannel } from '../../../protocol/parts/io-device.ts'
import type { IoAnswer, IoContext, IoLink, IoRequest, OpenLink, RawValues, Readings } from '../../io-link.ts'
import type { BrokerConnection } from '../../mqtt/broker-connection.ts'
import { connectToBroker, type IncomingMessage } from '../../mqtt/connect-to-broker.ts'
import type { Terminal } from '../../terminals.ts'
import { type DeviceMemory, memoryOf } from './device-memory.ts'
import { inheritInputs, offerInputs, withdrawInputs } from './input-handover.ts'
import { maxPayloadBytes } from './read-payload.ts'
import { Subscriptions } from './subscriptions.ts'
import { TopicInputs } from './topic-inputs.ts'
import { TopicOutputs } from './topic-outputs.ts'

/** `timeout` suits the slowest sender and may be an hour, so the broker itself is held to these. */
const brokerLimitsMs = { betweenPings: 2000, forAnswer: 5000 }
/** Room for the topic and the properties of a message. */
const maxHeaderBytes = 70_000

const byTopic = <T extends IoChannel>(channels: readonly T[]): Map<string, T[]> =>
  Map.groupBy(channels, ({ topic }) => topic ?? '')

/** Of this thread. An output topic that a change moves from one device to another is handed over through them. */
const openLinks = new Set<MqttLink>()

class MqttLink implements IoLink {
  readonly #context: IoContext
  readonly #connection: BrokerConnection
  readonly #memory: DeviceMemory
  readonly #subscriptions: Subscriptions
  readonly #outputs = new Map<string, TopicOutputs>()
  readonly #values: RawValues = new Map()
  #answeredAt = performance.now()

  constructor(context: IoContext, connection: BrokerConnection, memory: DeviceMemory) {
    this.#context = context
    this.#connection = connection
    this.#memory = memory
    this.#subscriptions = new Subscriptions(connection)
    for (const inputs of memory.inputs.values()) inputs.noteNewConnection()
    openLinks.add(this)
  }

  declare(outputs: readonly Terminal[], inputs: readonly Terminal[]): void {
    this.#declareInputs(byTopic(inputs))
    this.#declareOutputs(byTopic(outputs))
  }

  setOutputs(values: Iterable<readonly [Terminal, Value]>): void {
    for (const [{ key }, value] of values) this.#values.set(key, value)
  }

  requestsFor(writes: readonly Terminal[], reads: readonly Terminal[]): IoRequest[] {
    return [...(writes.length > 0 ? [{ writes, reads: [] }] : []), ...(reads.length > 0 ? [{ writes: [], reads }] : [])]
  }

  apart(writes: readonly Terminal[]): Terminal[][] {
    return [...byTopic(writes).values()]
  }

  async perform({ writes, reads }: IoRequest): Promise<IoAnswer> {
    this.#connection.ended.throwIfAborted()
    const unwritten = new Map<string, string>()
    const publishing = Array.from(byTopic(writes), async ([topic, written]) => {
      const cause = await this.#outputs.get(topic)?.publish(written, this.#values)
      if (cause) for (const { key } of written) unwritten.set(key, cause)
    })
    const subscribing = reads.length > 0 ? this.#subscriptions.catchUp() : []
    const pingEveryMs = Math.min(this.#context.settings().timeoutMs / 2, brokerLimitsMs.betweenPings)
    // The answer to a ping also comes after the retained messages of new subscriptions.
    const needsPing = subscribing.length > 0 || performance.now() - this.#answeredAt >= pingEveryMs
    await this.#answers([...publishing, ...subscribing, ...(needsPing ? [this.#connection.ping()] : [])])
    if (needsPing) this.#answeredAt = performance.now()
    return { ...this.#read(reads), unwritten }
  }

  hear(message: IncomingMessage): void {
    const takesRetained = this.#context.settings().mqtt?.retainedInputs !== 'ignore'
    if (message.isRetained && !takesRetained) return
    const isToRenew = this.#memory.inputs.get(message.topic)?.hear(message)
    if (isToRenew && takesRetained) this.#subscriptions.renew(message.topic)
  }

  close(): void {
    this.#connection.disconnect()
    if (!openLinks.delete(this)) return
    for (const inputs of this.#memory.inputs.values()) withdrawInputs(inputs)
    for (const topic of this.#outputs.keys()) this.#leave(topic)
  }

  #declareInputs(declared: Map<string, Terminal[]>): void {
    const { inputs } = this.#memory
    const settings = this.#context.settings()
    for (const [topic, left] of inputs.entries().filter(([each]) => !declared.has(each))) {
      inputs.delete(topic)
      withdrawInputs(left)
    }
    for (const [topic, terminals] of declared) {
      const own = inputs.get(topic) ?? inheritInputs(settings, topic, this.#memory.madeAt) ?? new TopicInputs()
      own.declare(terminals)
      inputs.set(topic, own)
      offerInputs(settings, topic, own)
    }
    this.#subscriptions.declare(new Set(declared.keys()))
  }

  #declareOutputs(declared: Map<string, Terminal[]>): void {
    const { footprints } = this.#memory
    const channels = byTopic(this.#context.settings().channels.filter(({ isOutput }) => isOutput))
    for (const topic of footprints.keys().filter((each) => !declared.has(each))) {
      this.#leave(topic)
      this.#outputs.delete(topic)
      footprints.delete(topic)
    }
    for (const [topic, terminals] of declared) {
      const footprint = footprints.get(topic) ?? {}
      const outputs = this.#outputs.get(topic) ?? new TopicOutputs(topic, this.#connection, footprint)
      footprints.set(topic, footprint)
      this.#outputs.set(topic, outputs)
      if (outputs.declare(terminals, channels.get(topic) ?? [])) this.#context.rewriteOutputs()
    }
  }

  /** A device that has taken the topic over gets the last word, also if it reaches the broker by another address. */
  #leave(topic: string): void {
    if (!this.#memory.footprints.get(topic)?.hasPublished) return
    for (const other of openLinks) if (other !== this && other.#outputs.has(topic)) other.#context.rewriteOutputs()
  }

  /** Many answers may take long, as long as they keep coming. */
  async #answers(awaited: readonly Promise<void>[]): Promise<void> {
    if (awaited.length === 0) return
    const giveUp = (): void => this.#connection.close(new Error('the broker stopped answering'))
    const watchdog = setTimeout(giveUp, brokerLimitsMs.forAnswer)
    try {
      await Promise.all(awaited.map((each) => each.then(() => void watchdog.refresh())))
    } finally {
      clearTimeout(watchdog)
    }
  }

  #read(reads: readonly Terminal[]): Readings {
    const values: RawValues = new Map()
    const [unread, lastValidAt] = [new Map<string, string>(), new Map<string, number>()]
    const [{ timeoutMs }, now] = [this.#context.settings(), performance.now()]
    for (const { key, topic = '' } of reads) {
      // Two channels may share a key, and a second read would take away a pulse.
      if (values.has(key)) continue
      const [inputs, cause] = [this.#memory.inputs.get(topic), this.#subscriptions.refusalOf(topic)]
      const reading = cause ? { cause } : inputs?.read(key, timeoutMs, now)
      if (reading && 'value' in reading) values.set(key, reading.value)
      else if (reading) unread.set(key, reading.cause)
      const validAt = unread.has(key) && inputs?.lastValidAt(key)
      if (validAt) lastValidAt.set(key, validAt)
    }
    return { values, unread, lastValidAt }
  }
}

const mqtt: OpenLink = async (context) => {
  const { mqtt: own, credentials } = context.settings()
  const memory = memoryOf(context)
  let link: MqttLink | undefined
  const connection = await connectToBroker({
    url: own?.url ?? '',
    credentials,
    clientId: memory.clientId,
    version: own?.version && ({ v5: '5', 'v3.1.1': '3.1.1' } as const)[own.version],
    signal: context.signal,
    maxPacketBytes: maxPayloadBytes + maxHeaderBytes,
    onMessage: (message) => link?.hear(message),
    trace: context.trace,
  })
  return (link = new MqttLink(context, connection, memory))
}

export default mqtt
