import type { Member } from './job.ts'
import type { OpenWire, Wire, WireEvents } from './wire.ts'

/** An attempt lasts at least this long, since others with a longer timeout may wait for it too. */
const leastAttemptMs = 5000
/** How soon after an answer a device closes, if it closes after each. */
const earlyCloseMs = 30

export interface ConnectionEvents extends WireEvents {
  /** An attempt to open has ended. */
  attempted(failure: Error | undefined): void
}

/** A line's wire, which is opened whenever it is needed. */
export class Connection {
  wire: Wire | undefined
  /** How often it has been opened. */
  count = 0
  /** When it was opened, or when the last answer came. */
  idleSince = -Infinity
  lastByteAt = -Infinity
  /** When the first request was sent that nothing has followed. */
  silentSince: number | undefined
  readonly #openWire: OpenWire
  readonly #events: ConnectionEvents
  #attempt: { ended: Promise<void>; stop: AbortController } | undefined
  #answers = 0
  #closesEarly = false

  constructor(openWire: OpenWire, events: ConnectionEvents) {
    this.#openWire = openWire
    this.#events = events
  }

  get isOpening(): boolean {
    return this.#attempt !== undefined
  }

  /** Something has answered since it was opened. */
  get hasWorked(): boolean {
    return this.wire !== undefined && this.#answers > 0
  }

  /** A request that crossed the device's close would have to be sent twice. */
  get usableAt(): number {
    return this.#closesEarly && this.#answers === 1 ? this.idleSince + earlyCloseMs : 0
  }

  open(member: Member): Promise<void> {
    if (this.wire) return Promise.resolve()
    if (this.#attempt) return this.#attempt.ended
    const stop = new AbortController()
    this.#attempt = { stop, ended: this.#tryToOpen(member, stop) }
    return this.#attempt.ended
  }

  noteAnswer(now: number): void {
    this.#answers++
    this.idleSince = now
    this.silentSince = undefined
  }

  close(isAbrupt: boolean): void {
    this.#attempt?.stop.abort(new Error('the link was closed'))
    this.wire?.close(isAbrupt)
    this.#attempt = this.wire = this.silentSince = undefined
  }

  async #tryToOpen(member: Member, stop: AbortController): Promise<void> {
    const giveUp = (): void => stop.abort(new Error('there was no connection in time'))
    const timer = setTimeout(giveUp, Math.max(leastAttemptMs, member.timeoutMs))
    const events: WireEvents = {
      data: (bytes) => {
        this.lastByteAt = performance.now()
        this.#events.data(bytes)
      },
      closed: (cause) => {
        if (this.#answers > 0) this.#closesEarly = this.#answers === 1
        this.wire = this.silentSince = undefined
        this.#events.closed(cause)
      },
    }
    const outcome = await this.#openWire(member, events, stop.signal).catch((error: unknown) => error as Error)
    clearTimeout(timer)
    if (this.#attempt?.stop !== stop) {
      if (!(outcome instanceof Error)) outcome.close(false)
      throw stop.signal.reason
    }
    this.#attempt = undefined
    if (outcome instanceof Error) {
      this.#events.attempted(outcome)
      throw outcome
    }
    this.wire = outcome
    this.count++
    this.#answers = 0
    this.idleSince = performance.now()
    this.#events.attempted(undefined)
  }
}
