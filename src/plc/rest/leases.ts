import { randomInt } from 'node:crypto'

export interface Lease {
  id: string
  timeoutMs: number
  /** Milliseconds since 1970. */
  createdAt: number
  usedAt: number
}

/** Things that end when they go unused. Setting the clock neither ends nor prolongs them. */
export class Leases<T> {
  readonly #prefix: string
  readonly #entries = new Map<string, { item: T & Lease; timer: NodeJS.Timeout }>()

  constructor(prefix: string) {
    this.#prefix = prefix
  }

  /** Oldest first. */
  get all(): (T & Lease)[] {
    return Array.from(this.#entries.values(), ({ item }) => item)
  }

  add(content: T, timeoutMs: number): T & Lease {
    // Knowing an id is all that it takes to use it, so it cannot be guessed.
    const id = `${this.#prefix}${randomInt(1e9, 1e10)}${randomInt(1e9, 1e10)}`
    const item = { ...content, id, timeoutMs, createdAt: Date.now(), usedAt: Date.now() }
    this.#entries.set(id, { item, timer: setTimeout(() => this.delete(id), timeoutMs).unref() })
    return item
  }

  find(id: string): (T & Lease) | undefined {
    return this.#entries.get(id)?.item
  }

  /** Starts its time anew. */
  use(id: string): (T & Lease) | undefined {
    const entry = this.#entries.get(id)
    entry?.timer.refresh()
    if (entry) entry.item.usedAt = Date.now()
    return entry?.item
  }

  delete(id: string): void {
    clearTimeout(this.#entries.get(id)?.timer)
    this.#entries.delete(id)
  }
}
