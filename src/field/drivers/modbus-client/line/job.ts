import type { IoContext } from '../../../io-link.ts'
import type { SerialSettings } from '../client-settings.ts'
import type { Unit } from './unit.ts'

/** A link, as its line sees it. The settings are always the present ones. */
export interface Member {
  readonly unit: Unit
  readonly timeoutMs: number
  readonly pauseMs: number
  readonly serial: SerialSettings | undefined
  readonly trace: IoContext['trace']
}

export interface JobOptions {
  /** It brings a safe value, and goes ahead of the queue. */
  isUrgent?: boolean
  /** No answer is a refusal, and says nothing of the link. */
  isOptional?: boolean
}

/** One frame that was sent for a job. */
export interface Ask {
  readonly job: Job
  /** The job's own request, or one that has to go before it. */
  readonly request: Buffer
  readonly sentAt: number
  /** How long the request and its answer occupy a serial line. */
  readonly wireMs: number
}

/** A request, from the queue to its answer. It may have to be sent several times. All times are monotonic. */
export class Job {
  readonly member: Member
  readonly unit: Unit
  readonly request: Buffer
  readonly isUrgent: boolean
  readonly isOptional: boolean
  readonly answer: Promise<Buffer>
  /** It is asked again after "busy", or a gateway's exception. */
  isPatient = true
  isSettled = false
  wasAnswered = false
  isWithdrawn = false
  /** Something has come for it that could not be used. */
  wasSpoiled = false
  /** It is being repeated because nothing came. */
  hasLapsed = false
  /** Its last frame is unanswered. Otherwise the job is in the queue. */
  isOut = false
  lastAsk: Ask | undefined
  asks = 0
  hangUps = 0
  /** How often a gateway has answered that it cannot reach the unit. */
  absences = 0
  /** When its timeout began. The time that it waits for other devices moves this on. */
  since: number
  /** When it may be sent, while it is in the queue. */
  readyAt: number
  /** When it goes back into the queue, while it is out. */
  retryAt = Infinity
  /** It was first sent then, behind an unanswered request to another unit. */
  overlappedAt: number | undefined
  /** Until then a gateway may still be busy with that other request. */
  blockedUntil = 0
  /** A new try is under way, which gets until then even if the timeout is over. */
  graceUntil = 0
  readonly #resolve: (answer: Buffer) => void
  readonly #reject: (error: Error) => void

  constructor(member: Member, request: Buffer, options?: JobOptions) {
    const { promise, resolve, reject } = Promise.withResolvers<Buffer>()
    this.member = member
    this.unit = member.unit
    this.request = request
    this.isUrgent = options?.isUrgent ?? false
    this.isOptional = options?.isOptional ?? false
    this.answer = promise
    this.#resolve = resolve
    this.#reject = reject
    this.since = this.readyAt = performance.now()
  }

  /** Enough for a device that is there to answer one more time. */
  get graceMs(): number {
    return Math.min(this.member.timeoutMs / 2, Math.max(500, 4 * this.unit.slowestMs))
  }

  /** Whether a try at that time would still lie within the timeout. */
  hasTimeAt(time: number): boolean {
    return time < this.since + this.member.timeoutMs
  }

  /** The time that is left of the caller's patience. `isHeldUp` says that other devices keep the job waiting. */
  leftMs(patienceMs: number, now: number, isHeldUp: boolean): number {
    const grace = patienceMs < this.member.timeoutMs ? 0 : this.graceUntil
    const end = Math.max(this.since + patienceMs, grace, this.blockedUntil)
    return isHeldUp ? Math.max(end - this.readyAt, 10) : end - now
  }

  sent(ask: Ask): void {
    const excusedMs = ask.sentAt - this.readyAt + ask.wireMs
    this.since += excusedMs
    this.graceUntil += excusedMs
    this.isOut = true
    this.lastAsk = ask
    this.retryAt = Infinity
    this.asks++
  }

  settle(outcome: Buffer | Error): void {
    this.isSettled = true
    this.wasAnswered = !(outcome instanceof Error)
    if (outcome instanceof Error) this.#reject(outcome)
    else this.#resolve(outcome)
  }
}
