import { exceptionOf, isRead, meansAbsent, meansBusy } from '../requests.ts'
import type { JobQueue } from './job-queue.ts'
import type { Ask, Job } from './job.ts'
import type { Turns } from './turns.ts'

/** The waits before a request is tried on a new connection. After the last, the device counts as gone. */
const reconnectAfterMs = [0, 20, 80, 300, 600]
/** The waits before a gateway is asked again for a unit that was there. One spoiled frame on its line is no lost link. */
const absentAfterMs = [20, 100, 400, 1000]
const busyWaitMs = { first: 20, longest: 200 }
/** How often one request is sent because of bad or missing answers. */
const mostAsks = 10
const repeatAfterMs = 2000
const leastSettlingMs = 20

/** Decides what each answer, silence or hang-up means for a job: that it is settled, or when it is sent again. */
export class Retries {
  readonly #queue: JobQueue
  readonly #turns: Turns

  constructor(queue: JobQueue, turns: Turns) {
    this.#queue = queue
    this.#turns = turns
  }

  sent(ask: Ask): void {
    const { job, sentAt } = ask
    const blockedUntil = this.#turns.blockedUntil(job)
    if (blockedUntil > sentAt && job.overlappedAt === undefined) {
      job.overlappedAt = sentAt
      this.#awaitGateway(job, blockedUntil)
    }
    if (this.#turns.isRtu && job.asks < mostAsks) job.retryAt = Math.min(job.retryAt, this.#repeatAt(ask))
  }

  /** A frame has come for this ask, so the other end may only now turn to those that were sent after it. */
  heard(ask: Ask, now: number): void {
    for (const job of this.#queue.all) {
      if (!job.isOut || job === ask.job || (job.lastAsk as Ask).sentAt < ask.sentAt) continue
      // A unit that is always late must not earn more time by that.
      if (job.unit === ask.job.unit && ask.job.isSettled && !ask.job.wasAnswered) continue
      job.since = now
      if (job.unit !== ask.job.unit && job.asks <= 2)
        this.#awaitGateway(job, Math.max(now, this.#turns.blockedUntil(job)))
    }
  }

  /** `cameAt` is earlier than now if the framing has held the answer back. */
  answered(ask: Ask, answer: Buffer, cameAt: number): void {
    const now = performance.now()
    const { job, request } = ask
    const exception = exceptionOf(answer)
    this.#learnDelay(ask, cameAt)
    if (job.isSettled) return
    if (meansAbsent(exception)) return this.#absent(job, answer, now)
    job.unit.noteAnswer()
    // A second copy of a write is on its way, and could land after a safe value unless it is waited for.
    if (ask !== job.lastAsk && !isRead(request) && !this.#turns.isRtu) return
    if (request !== job.request) return this.#afterMarker(job, now)
    const againAt = now + Math.min(busyWaitMs.longest, busyWaitMs.first * job.asks)
    if (meansBusy(exception) && job.isPatient && job.hasTimeAt(againAt)) return this.#queue.tryAgain(job, againAt)
    if (exception === undefined && isRead(request)) job.unit.knownRead = request
    this.#queue.settle(job, answer)
  }

  /** The right answer may still follow, so the job waits a little before it is sent again. */
  spoiled({ job }: Ask, now: number): void {
    if (!job.isOut || job.asks >= mostAsks) return
    job.retryAt = Math.min(job.retryAt, now + Math.min(job.graceMs, Math.max(leastSettlingMs, 2 * job.unit.slowestMs)))
    job.graceUntil = job.retryAt + job.graceMs
    job.wasSpoiled = true
    job.hangUps = 0
  }

  /** The job's `retryAt` has come. */
  unanswered(job: Job, now: number): void {
    if (job.isWithdrawn) return
    job.hasLapsed = !job.wasSpoiled
    if (this.#turns.isRtu && job.hasLapsed) job.unit.lapses++
    this.#queue.requeue(job, now)
  }

  /** The device has closed the connection, or does not take a new one. */
  hungUp(job: Job, cause: Error, now: number): void {
    const againAt = now + (reconnectAfterMs[job.hangUps++] ?? Infinity)
    if (againAt === now || job.hasTimeAt(againAt)) this.#queue.tryAgain(job, againAt)
    else this.#queue.settle(job, cause)
  }

  #absent(job: Job, answer: Buffer, now: number): void {
    const againAt = now + (absentAfterMs[job.absences++] ?? Infinity)
    if (job.isPatient && job.unit.isLive && job.hasTimeAt(againAt)) return this.#queue.tryAgain(job, againAt)
    job.unit.misses++
    this.#queue.settle(job, answer)
  }

  #afterMarker(job: Job, now: number): void {
    if (job.asks >= mostAsks) return this.#queue.requeue(job, now)
    job.hangUps = 0
    this.#queue.tryAgain(job, now)
  }

  /** An RTU answer counts for the earliest ask that it fits, which the unit may never have heard. */
  #learnDelay({ job, sentAt, wireMs }: Ask, cameAt: number): void {
    if (job.isSettled && this.#turns.isRtu) return
    const sinceLastMs = cameAt - (job.lastAsk as Ask).sentAt - wireMs
    const isForLast = this.#turns.isRtu && sinceLastMs <= 2 * job.unit.slowestMs + leastSettlingMs
    job.unit.noteDelay(isForLast ? sinceLastMs : cameAt - Math.max(sentAt + wireMs, job.since))
  }

  /** A gateway takes a request once it is done with the one before. Some drop it instead, so it is sent once more. */
  #awaitGateway(job: Job, until: number): void {
    const answerMs = this.#turns.answerMs(job)
    job.blockedUntil = until + 2 * answerMs
    if (!job.unit.isSilent) job.retryAt = until + answerMs
  }

  /** When a silent RTU unit is asked again. Noise may have spoiled the request, and a unit may ignore a marker. */
  #repeatAt({ job, request, sentAt, wireMs }: Ask): number {
    const { member, unit } = job
    const halfMs = Math.max(member.timeoutMs / 2, 2 * unit.slowestMs)
    if (request !== job.request) return sentAt + wireMs + Math.min(halfMs, this.#turns.answerMs(job))
    const usualMs = Math.max(repeatAfterMs, 4 * unit.slowestMs)
    const at = sentAt + wireMs + (unit.isLive && job.asks === 1 ? Math.min(halfMs, usualMs) : usualMs * job.asks)
    return job.hasTimeAt(at + job.graceMs / 2) ? at : Infinity
  }
}
