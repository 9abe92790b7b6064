import { hash, randomBytes } from 'node:crypto'

const digestOf = (key: string): string => hash('sha256', key)

/** Random keys that each stand for a value for a while. They live in memory only. */
export class Tickets<T> {
  readonly #lifetimeMs: number
  readonly #capacity: number
  readonly #issued = new Map<string, { value: T; expires: number }>()

  /** Past `capacity` the oldest is dropped. */
  constructor(lifetimeMs: number, capacity: number) {
    this.#lifetimeMs = lifetimeMs
    this.#capacity = capacity
  }

  issue(value: T): string {
    const key = randomBytes(24).toString('base64url')
    this.#issued.set(digestOf(key), { value, expires: Date.now() + this.#lifetimeMs })
    const [oldest] = this.#issued.keys()
    if (oldest && this.#issued.size > this.#capacity) this.#issued.delete(oldest)
    return key
  }

  find(key: string): T | undefined {
    const ticket = this.#issued.get(digestOf(key))
    return ticket && ticket.expires > Date.now() ? ticket.value : undefined
  }

  /** Answers the value, for the last time. */
  take(key: string): T | undefined {
    const value = this.find(key)
    this.#issued.delete(digestOf(key))
    return value
  }
}
