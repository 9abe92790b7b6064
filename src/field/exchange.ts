import { errorMessage } from '../resources/error-message.ts'
import { CutShort, type DeviceConnection, NoAnswer } from './device-connection.ts'
import { type Causes, type IoLink, type IoRequest, Refusal } from './io-link.ts'
import type { OutputLedger } from './output-ledger.ts'
import type { ReadPlan } from './read-plan.ts'
import { GatheredReadings } from './readings.ts'
import type { Terminal } from './terminals.ts'

export interface ExchangeParts {
  connection: DeviceConnection
  ledger: OutputLedger
  readPlan: ReadPlan
  /** Connects if need be, and lays out the outputs as they are now. */
  prepare: () => Promise<IoLink>
  /** The device has taken these. */
  confirm: (written: readonly Terminal[]) => void
  /** The link is lost. The exchange may go on, to try the safe values that are left. */
  lose: (cause: string) => void
}

/**
 * One round of requests. A write that fails is split, so that each safe value is tried by itself, whether the device
 * refuses another one, ignores it or closes the connection over it. A read that is refused is split too.
 */
export class Exchange {
  readonly readings = new GatheredReadings()
  /** Why the link does not stand. */
  problem: string | undefined
  isAnswered = false
  isInterrupted = false
  /** Requests were dropped before the device's `timeout`, so it says nothing of the link. */
  isCutShort = false
  readonly #parts: ExchangeParts
  #queue: IoRequest[] = []
  #underWay: IoRequest | undefined
  #lastFailure: string | undefined

  constructor(parts: ExchangeParts) {
    this.#parts = parts
  }

  /** Rejects if the device cannot be connected to again. */
  async run(requests: readonly IoRequest[]): Promise<void> {
    const { connection, ledger, prepare } = this.#parts
    this.#queue = this.#owedFirst(requests)
    for (let request = this.#queue.shift(); request; request = this.#queue.shift()) {
      // A removed output may have been given up, or have passed to another device, since this was queued.
      if (request.reads.length === 0 && request.writes.length > 0 && !ledger.usesAny(request.writes)) continue
      const link = connection.link ?? (await prepare())
      if (this.isInterrupted) return
      await this.#try(link, request)
    }
    if (!this.isAnswered) this.problem ??= this.#lastFailure
  }

  /** Sends nothing more. A write under way gets more time, since it could otherwise land after the safe value. */
  interrupt(): void {
    this.isInterrupted = true
    if (!this.#underWay) return
    const { connection } = this.#parts
    const isWrite = this.#underWay.writes.length > 0
    if (isWrite) connection.link?.withdraw?.()
    connection.hurry(isWrite ? 'owing' : 'urgent')
  }

  #owedFirst(requests: readonly IoRequest[]): IoRequest[] {
    if (!this.#parts.ledger.isOwing) return [...requests]
    const { true: owed = [], false: others = [] } = Object.groupBy(requests, ({ writes }) =>
      String(this.#parts.ledger.owesAny(writes)),
    )
    return [...owed, ...others]
  }

  async #try(link: IoLink, request: IoRequest): Promise<void> {
    const { connection, ledger, readPlan } = this.#parts
    const { writes } = request
    const holdsUpOthers = ledger.owesUntried(writes) && link.apart(ledger.owed).length > 1
    const haste = holdsUpOthers ? 'urgent' : ledger.isOwing ? 'owing' : undefined
    ledger.sending(writes)
    this.#underWay = request
    try {
      const answer = await connection.perform(link, request, haste)
      this.isAnswered = true
      this.readings.add(answer)
      readPlan.noteAnswer(request.reads)
      this.#written(writes, answer.unwritten)
    } catch (error) {
      if (error instanceof Refusal) this.#refused(link, request, error)
      else if (!this.isInterrupted) this.#unanswered(link, request, error, holdsUpOthers)
    } finally {
      this.#underWay = undefined
    }
  }

  #written(writes: readonly Terminal[], unwritten: Causes | undefined): void {
    this.#parts.confirm(unwritten ? writes.filter(({ key }) => !unwritten.has(key)) : writes)
    for (const output of unwritten && !this.isInterrupted ? writes : []) {
      const cause = unwritten?.get(output.key)
      if (cause !== undefined) this.#parts.ledger.fail([output], cause, 'refusal')
    }
  }

  #refused(link: IoLink, { writes, reads }: IoRequest, { message }: Refusal): void {
    this.isAnswered = true
    if (this.isInterrupted) return
    if (writes.length > 0 && reads.length > 0)
      this.#queue.push(...link.requestsFor(writes, []), ...link.requestsFor([], reads))
    else if (reads.length > 0) {
      const halves = this.#parts.readPlan.noteRefusal(reads, message)
      this.#queue.push(...halves.flatMap((half) => link.requestsFor([], half)))
      if (halves.length === 0) for (const { key } of reads) this.readings.refuse(key, message)
    } else if (!this.#split(link, writes)) this.#parts.ledger.fail(writes, message, 'refusal')
  }

  #unanswered(link: IoLink, request: IoRequest, error: unknown, wasUrgent: boolean): void {
    const { connection, ledger, lose } = this.#parts
    const cause = (this.#lastFailure = errorMessage(error))
    const isOwed = ledger.owesAny(request.writes)
    if (!isOwed || request.reads.length > 0) {
      if (error instanceof CutShort) this.isCutShort = true
      else this.problem ??= cause
      this.#queue = this.#queue.filter(({ writes }) => ledger.owesAny(writes))
    }
    if (isOwed && !this.#split(link, request.writes)) {
      if (error instanceof CutShort && wasUrgent) {
        // It gets more time once the others have had their turn.
        ledger.noteTry(request.writes)
        this.#queue.push(request)
      } else ledger.fail(request.writes, cause, error instanceof NoAnswer ? 'silence' : 'hangUp')
    }
    if (this.problem || connection.isSilent) lose(cause)
    if (connection.isSilent) ledger.explainAll(cause)
  }

  /** Answers false where they cannot be written apart. */
  #split(link: IoLink, writes: readonly Terminal[]): boolean {
    const parts = link.apart(writes)
    if (parts.length > 1) {
      // The culprit is among these, so the safe values of other requests go before them.
      const others = this.#queue.findIndex((queued) => !this.#parts.ledger.owesUntried(queued.writes))
      const singles = this.#owedFirst(parts.map((each) => ({ writes: each, reads: [] })))
      this.#queue.splice(others < 0 ? this.#queue.length : others, 0, ...singles)
    }
    return parts.length > 1
  }
}
