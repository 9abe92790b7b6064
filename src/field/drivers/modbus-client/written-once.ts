import { isDeepStrictEqual } from 'node:util'
import type { Value } from '../../../ports/values.ts'
import { type RawValues, Refusal } from '../../io-link.ts'
import type { Terminal } from '../../terminals.ts'
import { runsOf } from './address-runs.ts'
import { type ClientSettings, isBroadcast } from './client-settings.ts'
import type { Conversation } from './conversation.ts'
import { Reading } from './reading.ts'

const habitMs = 3_600_000
const betweenChecksMs = 1000

interface Written {
  terminal: Terminal
  value: Value
  /** The device has shown another value, and has not shown this one since. */
  wasMissing: boolean
}

/**
 * Sees to it that outputs with `write: onChange` are still there after the line has connected again by itself. The
 * device may have restarted, but it may also just close connections all day, and then its EEPROM must be spared.
 */
export class WrittenOnce {
  readonly #conversation: Conversation
  readonly #rewrite: () => void
  readonly #written = new Map<string, Written>()
  #breaks: number
  #brokeAt = -Infinity
  #checkedAt = -Infinity
  #isCheckOwed = false

  constructor(conversation: Conversation, breaks: number, rewrite: () => void) {
    this.#conversation = conversation
    this.#breaks = breaks
    this.#rewrite = rewrite
  }

  get isCheckDue(): boolean {
    return this.#isCheckOwed && performance.now() - this.#checkedAt >= betweenChecksMs
  }

  declare(outputs: readonly Terminal[]): void {
    const keys = new Set(outputs.filter(({ write }) => write === 'onChange').map(({ key }) => key))
    for (const key of this.#written.keys()) if (!keys.has(key)) this.#written.delete(key)
  }

  /** The device has taken this value. */
  note(terminal: Terminal, value: Value): void {
    if (!isDeepStrictEqual(this.#written.get(terminal.key)?.value, value))
      this.#written.set(terminal.key, { terminal, value, wasMissing: false })
  }

  /** `breaks` grows whenever the device may have restarted. */
  noteBreaks(breaks: number, settings: ClientSettings): void {
    if (breaks === this.#breaks) return
    const now = performance.now()
    if (now - this.#brokeAt > habitMs) this.#rewrite()
    else this.#isCheckOwed = this.#written.size > 0 && !isBroadcast(settings)
    this.#breaks = breaks
    this.#brokeAt = now
  }

  async check(settings: ClientSettings): Promise<void> {
    const found: RawValues = new Map()
    const terminals = Array.from(this.#written.values(), ({ terminal }) => ({ ...terminal, isOutput: false }))
    for (const run of runsOf(terminals, settings)) {
      const reading = new Reading([run])
      try {
        const answer = await this.#conversation.ask(reading.requests[0] as Buffer, { isOptional: true })
        reading.decode([answer]).forEach((value, key) => found.set(key, value))
      } catch (error) {
        if (!(error instanceof Refusal)) throw error
      }
    }
    // A register that never shows what was written, such as a command, is written again only once.
    let isAnyLost = false
    for (const [key, written] of this.#written) {
      const isMissing = !isDeepStrictEqual(found.get(key), written.value)
      isAnyLost ||= isMissing && !written.wasMissing
      written.wasMissing = isMissing
    }
    this.#checkedAt = performance.now()
    this.#isCheckOwed = isAnyLost
    if (isAnyLost) this.#rewrite()
  }
}
