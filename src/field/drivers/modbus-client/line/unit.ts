import { takingTurns } from '../../../../pacing/turns.ts'
import type { ClientSettings } from '../client-settings.ts'
import { readRequest } from '../requests.ts'

/** What a line has learned about one of its units. It outlasts the links to that unit. */
export class Unit {
  readonly id: number
  /** The functions that the unit has been found to need. */
  readonly habits: Pick<ClientSettings, 'writeRegisters' | 'writeCoils' | 'writeBits'> = {}
  /** So that two IoDevices never read and write back the same register at once. */
  readonly takeTurn = takingTurns()
  /** A read that the unit has answered, or else one that most units answer somehow. */
  knownRead = readRequest('holdingRegister', 0, 1)
  /** How long its slowest recent answer took. */
  slowestMs = 0
  /** Requests in a row that it has left unanswered. */
  misses = 0
  /** How often an RTU request had to be repeated after silence. That is all that a quick restart shows there. */
  lapses = 0
  #wasHeard = false

  constructor(id: number) {
    this.id = id
  }

  /** A unit that has not been asked yet is neither live nor silent. */
  get isLive(): boolean {
    return this.#wasHeard && this.misses === 0
  }

  get isSilent(): boolean {
    return this.misses > 0
  }

  noteDelay(tookMs: number): void {
    this.slowestMs = Math.max(tookMs, 0.95 * this.slowestMs)
  }

  noteAnswer(): void {
    this.#wasHeard = true
    this.misses = 0
  }
}
