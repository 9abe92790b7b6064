import { hash } from 'node:crypto'
import type { IncomingMessage } from '../../field/mqtt/connect-to-broker.ts'
import { Allowance } from '../../pacing/allowance.ts'
import { takingTurns } from '../../pacing/turns.ts'
import type { Assignment } from '../../protocol/services/plc.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Delivery } from './delivery.ts'
import type { Command, Dialect } from './dialect.ts'

export const maxCommandBytes = 256 * 1024
const [maxValues, maxWaiting, maxRemembered] = [1000, 100, 5000]

export interface CommandTarget {
  maxAgeMs(): number
  /** Throws unless all of them are writable and fit. */
  write(values: Assignment[]): Promise<void>
  noteRefusal(cause: string): void
}

/** Lets through the commands that are fresh, in order, and counts the others. It outlasts connections. */
export class CommandGate {
  written = 0
  refused = 0
  readonly #target: CommandTarget
  readonly #rate = new Allowance(100, 50)
  readonly #notes = new Allowance(20, 10_000)
  readonly #inTurn = takingTurns()
  /** Of commands that say when or under which id they were sent, oldest first. */
  readonly #carriedOut = new Set<string>()
  #waiting = 0

  constructor(target: CommandTarget) {
    this.#target = target
  }

  /** Without a delivery, the node has not announced itself on this connection. */
  receive({ payload, isRetained }: IncomingMessage, dialect: Dialect, delivery: Delivery | undefined): void {
    // An empty message is how a retained one is deleted.
    if (payload?.length === 0) return
    if (isRetained) return this.#refuse('it is retained; publish commands without the retain flag')
    if (!delivery) return this.#refuse('the node is not online yet')
    if (this.#waiting >= maxWaiting || !this.#rate.take()) return this.#refuse('more than 20 commands a second arrive')
    this.#waiting++
    void this.#inTurn(async () => {
      let command: Command | undefined
      try {
        if (!payload) throw new Error('it is larger than 256 KiB')
        command = dialect.readCommand(payload)
        if (command.wantsRefresh) delivery.refresh()
        if (command.values.length > 0) await this.#write(command, payload)
        delivery.reply(command.id, undefined)
      } catch (error) {
        const cause = errorMessage(error).slice(0, 300)
        this.#refuse(cause)
        delivery.reply(command?.id, cause)
      } finally {
        this.#waiting--
      }
    })
  }

  async #write({ values, time, id }: Command, payload: Buffer): Promise<void> {
    const maxAgeMs = this.#target.maxAgeMs()
    if (values.length > maxValues) throw new Error(`a command has at most ${maxValues} values`)
    if (time !== undefined && maxAgeMs > 0 && Math.abs(Date.now() - time) > maxAgeMs)
      throw new Error("its time is further from the node's clock than maxCommandAge allows")
    const fingerprint = time === undefined && id === undefined ? undefined : hash('sha256', payload, 'base64')
    if (fingerprint && this.#carriedOut.has(fingerprint)) throw new Error('the same command was carried out before')
    await this.#target.write(values)
    this.written++
    if (fingerprint) this.#carriedOut.add(fingerprint)
    if (this.#carriedOut.size > maxRemembered) this.#carriedOut.delete(this.#carriedOut.values().next().value ?? '')
  }

  #refuse(cause: string): void {
    this.refused++
    if (this.#notes.take()) this.#target.noteRefusal(cause)
  }
}
