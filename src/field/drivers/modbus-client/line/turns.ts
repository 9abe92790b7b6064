import type { Ask, Job, Member } from './job.ts'

/** How long an unanswered request keeps the line while others wait. */
const turnMs = { usual: 250, silentOnRtu: 100, silentOnTcp: 50, long: 1000 }
/** A slow unit on a serial line is only heard if nobody talks over it, so a silent one now and then gets a long turn. */
const longTurnEvery = 4
/** Silent units are left alone for this many times as long as they have kept the others waiting. */
const restFactor = 5
const longestRestMs = 10_000
/** How long a gateway may wait for a silent unit before it takes the next request. */
const gatewayMs = { least: 1500, most: 3000 }

const clamp = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most)
const isPressing = ({ isUrgent, unit, hasLapsed }: Job): boolean => isUrgent && !unit.isSilent && !hasLapsed

/**
 * Says who may use a line, and when. One request is under way at a time. But one that stays unanswered keeps the line
 * only for a short turn, and then waits for its answer while others go on.
 */
export class Turns {
  readonly isRtu: boolean
  readonly #members: ReadonlySet<Member>
  #holder: { ask: Ask; until: number; leastUntil: number } | undefined
  /** Unanswered, and sent after the last request that was answered. A gateway may still be busy with these. */
  #open: Ask[] = []
  #answeredAt = -Infinity
  #restUntil = 0

  constructor(members: ReadonlySet<Member>, isRtu: boolean) {
    this.#members = members
    this.isRtu = isRtu
  }

  get hasOpenAsks(): boolean {
    return this.#open.length > 0
  }

  /** Safe values go first, and all else in the order of arrival. Answers when to look again if nothing is ready. */
  next(jobs: readonly Job[], now: number): Job | number {
    let first: Job | undefined
    let firstLive: Job | undefined
    let soonest = Infinity
    for (const job of jobs) {
      if (job.isOut) continue
      const readyAt = job.unit.isSilent ? Math.max(job.readyAt, this.#restsUntil(job, jobs)) : job.readyAt
      if (readyAt > now) soonest = Math.min(soonest, readyAt)
      else if (isPressing(job)) return job
      else if (job.unit.isLive && !job.hasLapsed) firstLive ??= job
      if (readyAt <= now) first ??= job
    }
    // After an unanswered request comes one that is likely to be answered, so that such waits do not add up.
    return (this.#holder && firstLive) ?? first ?? soonest
  }

  /** When the request under way has to make room for this one. */
  freeAt(job: Job): number {
    const holder = this.#holder
    if (!holder || holder.ask.job === job) return 0
    return isPressing(job) ? holder.leastUntil : holder.until
  }

  /** How long a unit that is there should need to answer. */
  answerMs({ unit, member }: Job): number {
    const usual = Math.max(turnMs.usual, 2 * unit.slowestMs)
    return Math.min(usual, this.isRtu ? Infinity : turnMs.long, member.timeoutMs)
  }

  /** Until when a gateway may be busy with the requests for other units that were sent before this one. */
  blockedUntil(job: Job): number {
    let until = 0
    for (const ask of this.#open) {
      if (job.isOut && ask === job.lastAsk) break
      if (ask.job.unit !== job.unit) until = Math.max(until, this.mayBlockUntil(ask))
    }
    return until
  }

  mayBlockUntil({ sentAt, job }: Ask): number {
    const waitMs = Math.max(job.member.timeoutMs, 1.5 * job.unit.slowestMs)
    return Math.max(sentAt, this.#answeredAt) + clamp(waitMs, gatewayMs.least, gatewayMs.most)
  }

  begin(ask: Ask): void {
    const { job, sentAt, wireMs } = ask
    const leastMs = wireMs + (job.unit.isSilent ? this.#silentTurnMs(job) : this.answerMs(job))
    const lengthMs = Math.max(leastMs, this.#longTurnMs(job))
    this.#holder = { ask, until: sentAt + lengthMs, leastUntil: sentAt + leastMs }
    if (job.unit.isSilent) this.#restUntil = sentAt + restFactor * lengthMs
    if (this.#open.length > 0) this.#open = this.#open.filter((each) => this.mayBlockUntil(each) > sentAt)
    this.#open.push(ask)
  }

  end(ask: Ask, now: number): void {
    const { overlappedAt, unit } = ask.job
    this.#answeredAt = now
    this.#open.splice(0, this.#open.indexOf(ask) + 1)
    if (this.#holder?.ask === ask) this.#holder = undefined
    if (overlappedAt === undefined || unit.isSilent) return
    this.#restUntil = Math.max(this.#restUntil, now + Math.min(longestRestMs, restFactor * (now - overlappedAt)))
  }

  /** The connection has ended. A gateway may go on with what it was asked. */
  reset(): void {
    this.#holder = undefined
  }

  #others({ unit }: Job): Member[] {
    return [...this.#members].filter((each) => each.unit !== unit && !each.unit.isSilent)
  }

  /** Even among silent units only one is asked at a time, or a gateway might never get to one that is back. */
  #restsUntil(job: Job, jobs: readonly Job[]): number {
    const overlapped = jobs.filter(({ unit }) => !unit.isSilent).map(({ blockedUntil }) => blockedUntil)
    return Math.max(this.#others(job).length > 0 ? this.#restUntil : 0, this.blockedUntil(job), ...overlapped)
  }

  #silentTurnMs({ unit, member }: Job): number {
    const lengthMs = this.isRtu ? clamp(2 * unit.slowestMs, turnMs.silentOnRtu, turnMs.usual) : turnMs.silentOnTcp
    return Math.min(lengthMs, member.timeoutMs)
  }

  /** It is no longer than any other unit's timeout, which says how old that unit's values may get. */
  #longTurnMs(job: Job): number {
    if (!this.isRtu || job.unit.misses % longTurnEvery !== longTurnEvery - 1) return 0
    return Math.min(turnMs.long, job.member.timeoutMs, ...this.#others(job).map(({ timeoutMs }) => timeoutMs))
  }
}
