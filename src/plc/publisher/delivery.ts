import type { BrokerConnection, OutgoingMessage } from '../../field/mqtt/broker-connection.ts'
import { Allowance } from '../../pacing/allowance.ts'
import type { Outbox } from './buffer/outbox.ts'
import type { Dialect } from './dialect.ts'

/** The bytes that may be unconfirmed. A slow line gets few, so that it still confirms them within the timeout. */
const window = { least: 4 * 1024, first: 32 * 1024, most: 2 ** 20 }
const maxMessagesInFlight = 200
/** During a long catch-up, subscribers get the present values this often. */
const presentEveryMs = 10_000

/** Gives the connection up if the broker takes longer than this over some work. */
export async function withinTime<T>(connection: BrokerConnection, ms: number, work: Promise<T>): Promise<T> {
  const timer = setTimeout(() => connection.close(new Error('the broker stopped answering')), ms)
  try {
    return await work
  } finally {
    clearTimeout(timer)
  }
}

/** Hands the outbox to one connection, in order, and no faster than the broker confirms it. */
export class Delivery {
  /** While it catches up: when it began or last sent the present values, and the outbox's arrears then. */
  #backlog: { markedAt: number; arrears: number } | undefined
  /** Since when it has been catching up, on the monotonic clock. */
  behindSince: number | undefined
  isLosingGround = false
  readonly #connection: BrokerConnection
  readonly #dialect: Dialect
  readonly #outbox: Outbox
  readonly #timeoutMs: number
  readonly #refreshes = new Allowance(3, 1000)
  #due: 'reshaped' | 'refresh' | undefined
  #isRefreshAsked = false
  #publications: Promise<void>[] = []
  #unconfirmed = { bytes: 0, messages: 0 }
  #windowBytes = window.first

  constructor(connection: BrokerConnection, dialect: Dialect, outbox: Outbox, timeoutMs: number) {
    this.#connection = connection
    this.#dialect = dialect
    this.#outbox = outbox
    this.#timeoutMs = timeoutMs
    this.#announce(dialect.opening(outbox.hasWaiting))
  }

  get hasUnconfirmed(): boolean {
    return this.#unconfirmed.messages > 0
  }

  reshape(): void {
    this.#due ??= 'reshaped'
    this.pump()
  }

  /** Requests that come too fast are answered together, a moment later. */
  refresh(): void {
    this.#isRefreshAsked = true
    this.pump()
  }

  reply(id: string | undefined, refusal: string | undefined): void {
    if (this.#unconfirmed.messages < 2 * maxMessagesInFlight) this.#send(this.#dialect.reply(id, refusal))
  }

  /** Sends what there is room for. */
  pump(): void {
    if (this.#isRefreshAsked && this.#refreshes.take()) [this.#due, this.#isRefreshAsked] = ['refresh', false]
    try {
      while (this.#hasRoom() && this.#sendNext());
    } catch (error) {
      this.#connection.close(error as Error)
    }
  }

  /**
   * Waits until the broker has all that was sent so far, and answers how many changes that was. QoS 0 has no
   * acknowledgement, but a broker that answers a ping has read what came before it.
   */
  async confirm(): Promise<number> {
    const [entries, sent, wasFull] = [this.#outbox.inFlight, { ...this.#unconfirmed }, !this.#hasRoom()]
    const began = performance.now()
    const answers = Promise.all([...this.#publications.splice(0), this.#connection.ping()])
    await withinTime(this.#connection, this.#timeoutMs, answers)
    const tookMs = performance.now() - began
    if (tookMs > this.#timeoutMs / 4) this.#windowBytes = Math.max(window.least, this.#windowBytes / 2)
    else if (wasFull && tookMs < this.#timeoutMs / 10) this.#windowBytes = Math.min(window.most, this.#windowBytes * 2)
    this.#unconfirmed.bytes -= sent.bytes
    this.#unconfirmed.messages -= sent.messages
    return this.#outbox.confirm(entries)
  }

  #hasRoom(): boolean {
    const { bytes, messages } = this.#unconfirmed
    return bytes < this.#windowBytes && messages < maxMessagesInFlight && !this.#connection.ended.aborted
  }

  #sendNext(): boolean {
    const [due, backlog] = [this.#due, this.#backlog]
    this.#due = undefined
    if (due) this.#announce(this.#dialect[due]())
    else if (backlog && performance.now() - backlog.markedAt > presentEveryMs) this.#interruptCatchUp(backlog.arrears)
    const next = this.#outbox.take()
    if (next?.wasStored) this.#fallBehind()
    if (next) this.#send(this.#dialect.data(next.entry, this.#backlog !== undefined))
    else if (this.#backlog) {
      this.#backlog = this.behindSince = undefined
      this.isLosingGround = false
      this.#send(this.#dialect.caughtUp())
    }
    return next !== undefined
  }

  #interruptCatchUp(arrearsBefore: number): void {
    const { arrears } = this.#outbox
    this.isLosingGround = arrears >= arrearsBefore
    this.#backlog = { markedAt: performance.now(), arrears }
    this.#send(this.#dialect.caughtUp())
  }

  /** These may carry the present values, which makes all that still waits history. */
  #announce(messages: OutgoingMessage[]): void {
    if (messages.length > 0 && this.#outbox.hasWaiting) this.#fallBehind()
    this.#send(messages)
  }

  #fallBehind(): void {
    this.behindSince ??= performance.now()
    this.#backlog ??= { markedAt: this.behindSince, arrears: this.#outbox.arrears }
  }

  #send(messages: readonly OutgoingMessage[]): void {
    const connection = this.#connection
    for (const message of messages) {
      this.#unconfirmed.bytes += message.payload.length
      this.#unconfirmed.messages++
      const publication = connection.publish(connection.maxQos === 0 ? { ...message, qos: 0 } : message)
      // What the broker has refused stays in the outbox, for the next connection.
      publication.catch((error: unknown) => connection.close(error as Error))
      this.#publications.push(publication)
    }
  }
}
