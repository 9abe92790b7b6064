import { isDeepStrictEqual } from 'node:util'
import type { Value } from '../ports/values.ts'
import type { UndeliveredOutput } from '../protocol/services/plc.ts'
import type { RawValues } from './io-link.ts'
import type { Terminal } from './terminals.ts'

interface Entry {
  terminal: Terminal
  /** What logic or a person asks for. Without it the safe value is due. */
  demand?: Value
  /** The last value that was sent is the safe one. */
  isSafeSent: boolean
  /** The device has confirmed that value. */
  isConfirmed: boolean
  /** For `write: onChange`, the last value that was sent, and whether the device is known to have it. */
  sent?: { value: Value; isTaken: boolean }
  /** Logic or a person may have left a value at the device, so the node does not give up on the safe one. */
  wasDriven: boolean
  /** The project no longer declares it. */
  isRemoved: boolean
  /** It is no longer written, but where it shares a register or an image it keeps its safe value there. */
  isGivenUp?: boolean
  /** The safe value that is owed has been sent by itself, or the device could not be connected to. */
  isTried?: boolean
  /** The first cause only, since each new text is a write to the API. */
  failure?: { cause: string; isRefusal: boolean }
  /** A safe value that failed is left out until then, so that it does not slow the other channels. */
  retryAt: number
}

export interface DrivenOutput {
  terminal: Terminal
  wasDriven: boolean
}

const retryAfterMs = { refusal: 200, hangUp: 200, silence: 2000 }

const isOwed = (entry: Entry): boolean =>
  entry.demand === undefined && !entry.isGivenUp && !(entry.isSafeSent && entry.isConfirmed)
const isUnchanged = ({ sent, demand, terminal }: Entry): boolean =>
  sent?.isTaken === true && terminal.write === 'onChange' && isDeepStrictEqual(sent.value, demand ?? terminal.resting)
const isInUse = (entry: Entry): boolean => !entry.isRemoved || isOwed(entry)

/** What the outputs of one device should have, and what the device has confirmed. */
export class OutputLedger {
  /** Removed outputs come first. They stay, since a register or an image that they share is still written whole. */
  #entries = new Map<string, Entry>()
  #inUse: Terminal[] | undefined
  #due: readonly Terminal[] = []
  readonly #onChange: () => void

  /** `onChange` hears when `undelivered`, `refused` or `driven` may have changed. */
  constructor(onChange: () => void) {
    this.#onChange = onChange
  }

  /** The same list until it changes. */
  get inUse(): readonly Terminal[] {
    return (this.#inUse ??= this.#where(isInUse).map(({ terminal }) => terminal))
  }

  get isOwing(): boolean {
    return this.#entries.values().some(isOwed)
  }

  /** The outputs whose safe value is due and not confirmed. */
  get owed(): Terminal[] {
    return this.#where(isOwed).map(({ terminal }) => terminal)
  }

  get undelivered(): UndeliveredOutput[] {
    return this.#where(isOwed).flatMap(({ terminal, failure, isRemoved }) =>
      failure ? [{ channel: terminal.label, cause: failure.cause, ...(isRemoved && { removed: true }) }] : [],
    )
  }

  /** Each safe value that is owed has been tried, and has a stated cause why it was not delivered. */
  get hasTriedAll(): boolean {
    return this.#where(isOwed).every(({ isTried, failure }) => isTried && failure)
  }

  /** Values other than undelivered safe ones that the device does not take. */
  get refused(): { channel: string; cause: string }[] {
    return this.#where((entry) => !isOwed(entry) && !entry.isRemoved).flatMap(({ terminal, failure }) =>
      failure?.isRefusal ? [{ channel: terminal.label, cause: failure.cause }] : [],
    )
  }

  /** What someone else has to make safe if this process ends now. */
  get driven(): DrivenOutput[] {
    return this.#where(isInUse).map(({ terminal, wasDriven }) => ({ terminal, wasDriven }))
  }

  /**
   * These are the project's outputs now. Each that was one before, and is none now, is owed its safe value. Answers
   * whether values that were laid out before are outdated.
   */
  declare(terminals: readonly Terminal[]): boolean {
    let isOutdated = false
    const declared = terminals.map((terminal): Entry => {
      const before = this.#entries.get(terminal.key)
      this.#entries.delete(terminal.key)
      if (!before)
        return { terminal, isSafeSent: false, isConfirmed: false, wasDriven: false, isRemoved: false, retryAt: 0 }
      const isSame = !before.isRemoved && isDeepStrictEqual(before.terminal.resting, terminal.resting)
      isOutdated ||= !isSame
      return isSame
        ? { ...before, terminal }
        : {
            ...before,
            terminal,
            isRemoved: false,
            isGivenUp: false,
            isTried: false,
            isSafeSent: false,
            // While it was removed, another output may have had its place.
            sent: before.isRemoved ? undefined : before.sent,
            failure: undefined,
            retryAt: 0,
          }
    })
    for (const entry of this.#where(({ isRemoved }) => !isRemoved)) {
      isOutdated = true
      entry.wasDriven &&= !(entry.isSafeSent && entry.isConfirmed)
      if (entry.demand !== undefined) entry.failure = undefined
      Object.assign(entry, { isRemoved: true, demand: undefined, isConfirmed: false, isTried: false, retryAt: 0 })
    }
    this.#entries = new Map([...this.#entries.values(), ...declared].map((entry) => [entry.terminal.key, entry]))
    this.#changed()
    return isOutdated
  }

  /** Takes on outputs that an earlier process left behind. */
  inherit(outputs: readonly DrivenOutput[]): void {
    for (const output of outputs) {
      const entry = { ...output, isSafeSent: false, isConfirmed: false, isRemoved: true, retryAt: 0 }
      this.#entries.set(output.terminal.key, entry)
    }
    this.#changed()
  }

  /** Gives up on removed outputs, and answers them. */
  forget(isMeant: (terminal: Terminal) => boolean): Terminal[] {
    const meant = this.#where(({ isRemoved, terminal }) => isRemoved && isMeant(terminal))
    const owed = meant.filter(isOwed).map(({ terminal }) => terminal)
    for (const entry of meant) entry.isGivenUp = true
    if (owed.length > 0) this.#changed()
    return owed
  }

  /** Whether an output that had an owner has none in these. */
  turnsSafe(demands: RawValues): boolean {
    return this.#entries.entries().some(([key, { demand }]) => demand !== undefined && !demands.has(key))
  }

  want(demands: RawValues): void {
    for (const [key, entry] of this.#entries) {
      const demand = entry.isRemoved ? undefined : demands.get(key)
      const isSameOwner = (demand === undefined) === (entry.demand === undefined)
      entry.demand = demand
      if (isSameOwner) continue
      Object.assign(entry, { isTried: false, failure: undefined, retryAt: 0 })
      this.#onChange()
    }
  }

  *values(): Generator<[Terminal, Value]> {
    for (const { terminal, demand } of this.#entries.values()) yield [terminal, demand ?? terminal.resting]
  }

  /** What the next exchange writes. It is the same list until it changes. */
  due(): readonly Terminal[] {
    const now = performance.now()
    const isDue = (entry: Entry): boolean => entry.retryAt <= now && (isOwed(entry) || !isUnchanged(entry))
    const due = this.inUse.filter(({ key }) => isDue(this.#entries.get(key) as Entry))
    const isSame = due.length === this.#due.length && due.every((terminal, index) => terminal === this.#due[index])
    return isSame ? this.#due : (this.#due = due)
  }

  /** Whether some output is left out only because the device has its value. */
  get sparesAny(): boolean {
    return this.#entries.values().some((entry) => !entry.isRemoved && isUnchanged(entry))
  }

  /** The device may have restarted, and lost the outputs that are written only on change. */
  rewrite(): void {
    for (const { sent } of this.#entries.values()) if (sent) sent.isTaken = false
  }

  owesAny(terminals: readonly Terminal[]): boolean {
    return this.#of(terminals).some(isOwed)
  }

  usesAny(terminals: readonly Terminal[]): boolean {
    return this.#of(terminals).some(isInUse)
  }

  owesUntried(terminals: readonly Terminal[]): boolean {
    return this.#of(terminals).some((entry) => isOwed(entry) && !entry.isTried)
  }

  isRemoved({ key }: Terminal): boolean {
    return this.#entries.get(key)?.isRemoved ?? true
  }

  /** A write that is never answered may have landed all the same. */
  sending(terminals: readonly Terminal[]): void {
    for (const entry of this.#of(terminals)) {
      const isSafe = entry.demand === undefined || isDeepStrictEqual(entry.demand, entry.terminal.resting)
      entry.isConfirmed &&= isSafe && entry.isSafeSent
      entry.isSafeSent = isSafe
      const { write, resting } = entry.terminal
      entry.sent = write === 'onChange' ? { value: entry.demand ?? resting, isTaken: false } : undefined
      if (entry.demand === undefined || entry.wasDriven) continue
      entry.wasDriven = true
      this.#onChange()
    }
  }

  confirm(terminals: readonly Terminal[]): void {
    for (const entry of this.#of(terminals)) {
      const isNews = entry.failure !== undefined || isOwed(entry)
      Object.assign(entry, { isConfirmed: true, isTried: false, failure: undefined, retryAt: 0 })
      if (entry.sent) entry.sent.isTaken = true
      if (isNews) this.#changed()
    }
  }

  /** These were sent by themselves, and the node did not wait for the answer. */
  noteTry(terminals: readonly Terminal[]): void {
    for (const entry of this.#of(terminals)) entry.isTried = isOwed(entry)
  }

  /** These were sent by themselves. */
  fail(terminals: readonly Terminal[], cause: string, manner: keyof typeof retryAfterMs): void {
    const [retryAt, isRefusal] = [performance.now() + retryAfterMs[manner], manner === 'refusal']
    for (const entry of this.#of(terminals)) {
      if (isOwed(entry)) Object.assign(entry, { isTried: true, retryAt })
      if (isOwed(entry) || isRefusal) this.#noteFailure(entry, cause, isRefusal)
    }
  }

  /** The device cannot be connected to, so nothing can be tried. */
  failAll(cause: string): void {
    this.noteTry(this.owed)
    this.explainAll(cause)
  }

  /** Gives every owed value a cause, also one that is still to be tried. */
  explainAll(cause: string): void {
    for (const entry of this.#where(isOwed)) this.#noteFailure(entry, cause, false)
  }

  #noteFailure(entry: Entry, cause: string, isRefusal: boolean): void {
    // A mistyped address that was mended must not be tried for ever.
    if (entry.isRemoved && entry.isTried && !entry.wasDriven) entry.isGivenUp = true
    else if (entry.failure && (entry.failure.isRefusal || !isRefusal)) return
    entry.failure = { cause, isRefusal }
    this.#changed()
  }

  #changed(): void {
    this.#inUse = undefined
    this.#onChange()
  }

  #where(isMeant: (entry: Entry) => boolean): Entry[] {
    return this.#entries.values().filter(isMeant).toArray()
  }

  #of(terminals: readonly Terminal[]): Entry[] {
    return terminals.flatMap(({ key }) => this.#entries.get(key) ?? [])
  }
}
