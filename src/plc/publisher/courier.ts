import type { BrokerConnection } from '../../field/mqtt/broker-connection.ts'
import { BrokerRefusal } from '../../field/mqtt/broker-errors.ts'
import { connectToBroker } from '../../field/mqtt/connect-to-broker.ts'
import { Backoff, pause } from '../../pacing/backoff.ts'
import type { BrokerSettings } from '../../protocol/parts/mqtt-publisher.ts'
import type { Finding } from '../../protocol/report.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Ledger } from './buffer/ledger.ts'
import type { Outbox } from './buffer/outbox.ts'
import { type CommandGate, maxCommandBytes } from './command-gate.ts'
import { Delivery, withinTime } from './delivery.ts'
import type { Dialect } from './dialect.ts'
import { PrimaryHost } from './sparkplug/primary-host.ts'

export interface CourierParts {
  outbox: Outbox
  ledger: Ledger
  commands: CommandGate
  newDialect(): Promise<Dialect>
  onConfirmed(changes: number): void
  /** Its problem may have changed. */
  onChange(): void
}

interface Session {
  connection: BrokerConnection
  dialect: Dialect
  host: PrimaryHost | undefined
}

const confirmEveryMs = 200
const goodbyeWithinMs = 2000
/** A connection that ends sooner does not show that the broker is well. */
const steadyAfterMs = 5000

/** Keeps one connection to a broker standing, and a delivery going on it. */
export class Courier {
  /** Why it cannot deliver. Absent also during its first attempt. */
  problem: Finding | undefined
  /** Why no command can arrive. */
  deafness: Finding | undefined
  delivery: Delivery | undefined
  hasSettled = false
  /** Resolves once the first attempt has an outcome. */
  readonly settled: Promise<void>
  readonly #settle: () => void
  readonly #settings: BrokerSettings & { clientId: string }
  readonly #parts: CourierParts
  readonly #stop = new AbortController()
  readonly #running: Promise<void>
  #connection: BrokerConnection | undefined
  #briefConnections = 0

  constructor(settings: BrokerSettings & { clientId: string }, parts: CourierParts) {
    ;({ promise: this.settled, resolve: this.#settle } = Promise.withResolvers<void>())
    this.#settings = settings
    this.#parts = parts
    this.#running = this.#run()
  }

  async close(): Promise<void> {
    this.#stop.abort()
    const timer = setTimeout(() => this.#connection?.close(), goodbyeWithinMs)
    await this.#running
    clearTimeout(timer)
  }

  async #run(): Promise<void> {
    const backoff = new Backoff(250, 5000)
    for (const { signal } = this.#stop; !signal.aborted; await backoff.wait(signal)) {
      const began = performance.now()
      try {
        await this.#connectAndDeliver()
      } catch (error) {
        const cause = errorMessage(this.#connection?.ended.reason ?? error)
        const message = `cannot publish to ${this.#settings.url}: ${cause}`
        if (!signal.aborted) this.#report({ severity: 'error', reason: 'BrokerLost', message })
      }
      if (this.delivery)
        this.#briefConnections = performance.now() - began < steadyAfterMs ? this.#briefConnections + 1 : 0
      if (this.delivery && this.#briefConnections === 0) backoff.reset()
      this.#connection?.close()
      this.#connection = this.delivery = undefined
      this.#parts.outbox.rewind()
    }
  }

  async #connectAndDeliver(): Promise<void> {
    const { url, credentials, clientId, timeoutMs, sparkplug } = this.#settings
    const { commands, ledger, outbox } = this.#parts
    const dialect = await this.#parts.newDialect()
    const host = sparkplug?.primaryHost === undefined ? undefined : new PrimaryHost(sparkplug.primaryHost)
    const connection = (this.#connection = await connectToBroker({
      url,
      credentials,
      clientId,
      will: dialect.will,
      signal: AbortSignal.any([this.#stop.signal, AbortSignal.timeout(timeoutMs)]),
      maxPacketBytes: maxCommandBytes,
      keepAliveSeconds: Math.ceil(timeoutMs / 1000),
      onMessage: (message) => {
        if (message.topic === host?.topic) host.hear(message.payload)
        else if (message.topic === dialect.commandTopic) commands.receive(message, dialect, this.delivery)
      },
    }))
    const session = { connection, dialect, host }
    if (sparkplug) await ledger.advanceBdSeq()
    await withinTime(connection, timeoutMs, this.#subscribe(session))
    await this.#awaitHost(session)
    if (!this.#stop.signal.aborted) await this.#deliver(session, new Delivery(connection, dialect, outbox, timeoutMs))
    // A broker discards the will of a client that leaves in good order.
    await withinTime(connection, timeoutMs, connection.publish(dialect.will))
    connection.disconnect()
  }

  async #subscribe({ connection, dialect, host }: Session): Promise<void> {
    this.deafness = await connection.subscribe(dialect.commandTopic, 1, { keepsRetainFlag: true }).then(
      () => undefined,
      (error: unknown): Finding => {
        if (!(error instanceof BrokerRefusal)) throw error
        const message = `nothing can arrive on ${dialect.commandTopic}, since ${error.message}`
        return { severity: 'warning', reason: 'CommandsUnavailable', message }
      },
    )
    if (!host) return
    await connection.subscribe(host.topic, 1)
    // A retained STATE comes before the answer.
    await connection.ping()
  }

  async #awaitHost({ connection, host }: Session): Promise<void> {
    while (host?.isOnline === false && !this.#stop.signal.aborted) {
      connection.ended.throwIfAborted()
      this.#reportOffline(host)
      await pause(confirmEveryMs, this.#stop.signal)
    }
  }

  /** Returns when it is time to leave. */
  async #deliver({ connection, host }: Session, delivery: Delivery): Promise<void> {
    const { outbox } = this.#parts
    const began = performance.now()
    this.delivery = delivery
    for (let confirmedAt = -Infinity; host?.isOnline !== false;) {
      const isLast = this.#stop.signal.aborted
      connection.ended.throwIfAborted()
      delivery.pump()
      if (delivery.hasUnconfirmed || performance.now() - confirmedAt > this.#settings.timeoutMs / 3) {
        this.#parts.onConfirmed(await delivery.confirm())
        confirmedAt = performance.now()
      }
      if (isLast) break
      // Two clients with one id throw each other out for ever, and neither should look Ready in between.
      if (this.#briefConnections < 3 || confirmedAt - began > steadyAfterMs) this.#report(undefined)
      if (!outbox.hasWaiting) await pause(confirmEveryMs, this.#stop.signal)
    }
    this.delivery = undefined
    if (host?.isOnline === false) this.#reportOffline(host)
  }

  #reportOffline({ topic }: PrimaryHost): void {
    const message = `the primary host is not online by ${topic}; start it, or check spec.sparkplug.primaryHost`
    this.#report({ severity: 'error', reason: 'PrimaryHostOffline', message })
  }

  #report(problem: Finding | undefined): void {
    const isNews = !this.hasSettled || problem?.message !== this.problem?.message
    this.problem = problem
    this.hasSettled = true
    this.#settle()
    if (isNews) this.#parts.onChange()
  }
}
