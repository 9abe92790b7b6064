const maxConnections = 64

/** What tells a client that polls from a connection that was left behind. Times are on the monotonic clock. */
export class ConnectionUse {
  readonly from: string | undefined
  requests = 0
  lastAt = performance.now()
  #firstRequestAt = Infinity
  #longestGapMs = 0

  constructor(from: string | undefined) {
    this.from = from
  }

  noteRequest(now: number): void {
    if (this.requests++ === 0) this.#firstRequestAt = now
    else this.#longestGapMs = Math.max(this.#longestGapMs, now - this.lastAt)
    this.lastAt = now
  }

  /** It has been asking for a while, compared with its present silence, and its next request is not overdue. */
  isPolling(now: number, timeoutMs: number): boolean {
    const spanMs = this.lastAt - this.#firstRequestAt
    return now - this.lastAt < Math.min(2 * spanMs, Math.max(timeoutMs, 2 * this.#longestGapMs))
  }
}

interface Connection {
  readonly use: ConnectionUse
  close(): void
}

/** The connections of one server. None is closed for its age, since a client may poll as seldom as it likes. */
export class Connections {
  readonly #open = new Set<Connection>()

  /** Makes room if need be. Answers false where every place is taken by a client that polls. */
  admit(connection: Connection, timeoutMs: number): boolean {
    if (this.#open.size >= maxConnections) {
      const unused = this.#leastMissed(timeoutMs)
      if (!unused) return false
      this.forget(unused)
      unused.close()
    }
    this.#open.add(connection)
    return true
  }

  forget(connection: Connection): void {
    this.#open.delete(connection)
  }

  closeAll(): void {
    for (const connection of this.#open) connection.close()
  }

  /**
   * A client that leaks leaves many connections that look alike, so the oldest of the largest such group goes. The
   * oldest of all could be a slow client's, if another one leaks fast.
   */
  #leastMissed(timeoutMs: number): Connection | undefined {
    const now = performance.now()
    const unused = [...this.#open].filter(({ use }) => !use.isPolling(now, timeoutMs))
    const oldestFirst = unused.sort((a, b) => a.use.lastAt - b.use.lastAt)
    const alike = Map.groupBy(oldestFirst, ({ use }) => `${use.from} ${Math.min(use.requests, 2)}`)
    return [...alike.values()].sort((a, b) => b.length - a.length)[0]?.[0]
  }
}
