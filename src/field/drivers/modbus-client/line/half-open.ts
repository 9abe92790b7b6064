import { isRead } from '../requests.ts'
import type { Connection } from './connection.ts'
import type { JobQueue } from './job-queue.ts'
import { type Ask, Job, type Member } from './job.ts'
import type { Turns } from './turns.ts'

/** As long as the node waits for a write under way before it sends a safe value. */
const longestWriteMs = 5000

/** Finds out whether the other end has forgotten a TCP connection, as after a restart that closed nothing. */
export class HalfOpenWatch {
  readonly #connection: Connection
  readonly #members: ReadonlySet<Member>
  readonly #queue: JobQueue
  readonly #turns: Turns
  /** `witness` asks a second unit. */
  #doubt: { until: number; witness?: Job } | undefined

  constructor(connection: Connection, members: ReadonlySet<Member>, queue: JobQueue, turns: Turns) {
    this.#connection = connection
    this.#members = members
    this.#queue = queue
    this.#turns = turns
  }

  /** Whether jobs should wait for the outcome, since a new connection may yet answer them. */
  isDeciding(now: number): boolean {
    return now <= (this.#doubt?.until ?? -Infinity) || now >= this.replaceAt
  }

  /** Unless something answers, the connection is to be replaced then. Infinite while there is no doubt. */
  get replaceAt(): number {
    if (!this.#doubt) return Infinity
    if (this.#turns.isRtu) return this.#doubt.until
    // A write that is only slow could land after what a new connection brings.
    const writes = this.#queue.out.filter(({ request }) => !isRead(request))
    const ends = writes.map(
      ({ lastAsk, member }) => (lastAsk as Ask).sentAt + Math.min(member.timeoutMs, longestWriteMs),
    )
    return Math.max(this.#doubt.until, ...ends)
  }

  /** The job has had no answer, and the node is about to give up on it. */
  suspect(job: Job, now: number): void {
    const { silentSince = Infinity, hasWorked } = this.#connection
    const ask = job.lastAsk as Ask
    if (job.member.serial || this.#doubt || silentSince > ask.sentAt) return
    const other = this.#members.values().find(({ unit }) => unit !== job.unit && unit.isLive)
    if (!other) {
      const isAwaited = this.#queue.out.some(({ member }) => now - silentSince < member.timeoutMs)
      if (hasWorked || (job.isSettled && !isAwaited)) this.#doubt = { until: now }
    } else if (job.unit.isLive && hasWorked) {
      // One dead unit must not cost the others their connection, so one of them is asked first.
      const witness = new Job(other, other.unit.knownRead, { isUrgent: true })
      witness.answer.catch(() => undefined)
      this.#queue.add(witness)
      this.#doubt = { until: Math.max(now, this.#turns.mayBlockUntil(ask)) + this.#turns.answerMs(witness), witness }
    }
  }

  /** Something has answered, or the connection has ended. */
  clear(): void {
    if (this.#doubt?.witness) this.#queue.settle(this.#doubt.witness, new Error('it is no longer needed'))
    this.#doubt = undefined
  }
}
