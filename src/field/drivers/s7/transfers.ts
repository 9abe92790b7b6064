import { Refusal } from '../../io-link.ts'
import { JobError, jobErrors, type Outcome, readJob, writeJob } from './messages.ts'
import { type Direction, type Limits, pack, type Piece, type Span } from './packing.ts'
import { LimitsShrunk, type Session } from './session.ts'

const withData = (span: Span): Span => ({ ...span, data: Buffer.concat(span.pieces.map(({ data }) => data as Buffer)) })

/** Carries pieces in one direction, and finds out the fate of each. */
export class Transfers {
  readonly #direction: Direction
  readonly #session: Session
  /** The keys of terminals that the CPU refused last time. They would spoil an item that they shared. */
  readonly #refused = new Set<string>()

  constructor(direction: Direction, session: Session) {
    this.#direction = direction
    this.#session = session
  }

  get limits(): Limits {
    return this.#session.limits
  }

  async carry(pieces: readonly Piece[]): Promise<Map<Piece, Outcome>> {
    const outcomes = new Map<Piece, Outcome>()
    for (const spans of pack(this.#direction, pieces, this.limits, ({ key }) => this.#refused.has(key))) {
      const doubtful = await this.#run(spans, outcomes)
      for (const singles of pack(this.#direction, doubtful, this.limits, () => true)) await this.#run(singles, outcomes)
    }
    for (const { terminal } of pieces) this.#refused.delete(terminal.key)
    for (const [{ terminal }, outcome] of outcomes) if (typeof outcome === 'string') this.#refused.add(terminal.key)
    return outcomes
  }

  /** Answers the pieces that may have failed only because of a neighbour. */
  async #run(spans: readonly Span[], outcomes: Map<Piece, Outcome>): Promise<Piece[]> {
    const answers = await this.#ask(spans)
    return spans.flatMap(({ start, length, pieces }, index) => {
      const answer = answers[index] as Outcome
      for (const piece of pieces) {
        const at = piece.start - start
        outcomes.set(piece, typeof answer === 'string' ? answer : answer.subarray(at, at + piece.length))
      }
      return typeof answer === 'string' ? pieces.filter((piece) => piece.length < length) : []
    })
  }

  async #ask(spans: readonly Span[]): Promise<Outcome[]> {
    try {
      return await this.#session.run(this.#direction === 'read' ? readJob(spans) : writeJob(spans.map(withData)))
    } catch (error) {
      if (!(error instanceof JobError)) throw error
      if (error.code === jobErrors.notPermitted) return spans.map(() => error.message)
      if (error.code !== jobErrors.tooLarge || spans.length === 1) throw new Refusal(error.message)
      // No CPU says how many items it takes.
      this.limits.items = Math.ceil(spans.length / 2)
      throw new LimitsShrunk()
    }
  }
}
