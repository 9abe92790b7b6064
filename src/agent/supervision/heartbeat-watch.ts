import type { Heartbeat } from '../../protocol/services/plc-oversight.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { activityOf } from './process-activity.ts'

export const heartbeatEveryMs = 250
/** Beyond the watchdog time, so that the process's own watchdog has its turn first. */
const marginMs = 2000
/** A process that works, but does not get round to answering, may well be cycling. It gets this long. */
const busyLimitMs = 30_000
/** On slow storage, a process may take longer than that to start. */
const startLimitMs = 120_000

/** Tells a frozen PLC process from one that is only busy. Time is counted in looks, since the agent may stall too. */
export class HeartbeatWatch {
  readonly pid: number
  last: Heartbeat | undefined
  readonly #ask: () => Promise<Heartbeat>
  #isAsking = false
  #hasAnswered = true
  #fieldStandsStill = false
  #lookedAt = performance.now()
  #silentMs = 0
  #stillMs = 0
  #switches: number | undefined

  constructor(pid: number, ask: () => Promise<Heartbeat>) {
    this.pid = pid
    this.#ask = ask
  }

  /** Call it every `heartbeatEveryMs`. Answers whether the process is frozen. */
  look(): boolean {
    const elapsedMs = Math.min(performance.now() - this.#lookedAt, 2 * heartbeatEveryMs)
    this.#lookedAt = performance.now()
    if (this.#hasAnswered) [this.#silentMs, this.#stillMs, this.#switches] = [0, 0, undefined]
    else {
      this.#silentMs += elapsedMs
      this.#stillMs = this.#showsLife() ? 0 : this.#stillMs + elapsedMs
    }
    this.#hasAnswered = false
    if (!this.#isAsking) void this.#listen()
    const watchdogMs = this.last?.watchdogMs ?? 0
    return (
      this.#stillMs >= watchdogMs + marginMs || this.#silentMs >= (this.last ? watchdogMs + busyLimitMs : startLimitMs)
    )
  }

  #showsLife(): boolean {
    const { isHeld, isRunnable, waitsForDisk, switches } = activityOf(this.pid)
    const hasRun = switches !== (this.#switches ?? switches)
    this.#switches = switches
    if (isHeld) return false
    // With no task at stake, a slow disk is no reason to end it.
    return isRunnable || (hasRun && !this.#fieldStandsStill) || (waitsForDisk && this.last?.watchdogMs === undefined)
  }

  async #listen(): Promise<void> {
    this.#isAsking = true
    try {
      this.last = await this.#ask()
      this.#hasAnswered = true
      this.#fieldStandsStill = false
    } catch (error) {
      this.#fieldStandsStill = error instanceof CodedError && error.code === 'Conflict'
    }
    this.#isAsking = false
  }
}
