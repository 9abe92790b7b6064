import type { BrokerConnection } from '../../mqtt/broker-connection.ts'
import { BrokerRefusal } from '../../mqtt/broker-errors.ts'

/** An access rule may be mended while the connection stands. */
const retryMs = 5000

/** The topics that one connection listens to. */
export class Subscriptions {
  readonly #connection: BrokerConnection
  readonly #asked = new Set<string>()
  readonly #due = new Set<string>()
  readonly #refusals = new Map<string, { cause: string; retryAt: number }>()

  constructor(connection: BrokerConnection) {
    this.#connection = connection
  }

  declare(topics: ReadonlySet<string>): void {
    for (const topic of this.#asked.difference(topics)) {
      this.#connection.unsubscribe(topic)
      for (const each of [this.#asked, this.#due, this.#refusals]) each.delete(topic)
    }
    for (const topic of topics.difference(this.#asked)) {
      this.#asked.add(topic)
      this.#due.add(topic)
    }
  }

  renew(topic: string): void {
    if (this.#asked.has(topic)) this.#due.add(topic)
  }

  refusalOf(topic: string): string | undefined {
    return this.#refusals.get(topic)?.cause
  }

  /** Makes the subscriptions that are due, and answers a promise for each. */
  catchUp(): Promise<void>[] {
    for (const [topic, { retryAt }] of this.#refusals) if (retryAt <= performance.now()) this.#due.add(topic)
    const making = Array.from(this.#due, (topic) => this.#subscribe(topic))
    this.#due.clear()
    return making
  }

  async #subscribe(topic: string): Promise<void> {
    try {
      // A session ends with its connection, so a higher QoS would save no message, and only slow them down.
      await this.#connection.subscribe(topic, 0)
      this.#refusals.delete(topic)
    } catch (error) {
      if (!(error instanceof BrokerRefusal)) throw error
      if (this.#asked.has(topic))
        this.#refusals.set(topic, { cause: error.message, retryAt: performance.now() + retryMs })
    }
  }
}
