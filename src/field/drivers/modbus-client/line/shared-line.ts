import { Refusal } from '../../../io-link.ts'
import { isRead, usualSize } from '../requests.ts'
import { Connection } from './connection.ts'
import type { Framing, FramingEvents } from './framing.ts'
import { HalfOpenWatch } from './half-open.ts'
import { JobQueue } from './job-queue.ts'
import type { Ask, Job, Member } from './job.ts'
import { Retries } from './retries.ts'
import { characterMs, RtuFraming, rtuOverhead } from './rtu-framing.ts'
import { TcpFraming } from './tcp-framing.ts'
import { Turns } from './turns.ts'
import { Unit } from './unit.ts'
import type { OpenWire } from './wire.ts'

/** Noise that never ends holds a request back for this long. */
const longestNoiseMs = 500
/** How long the units get to act on a broadcast. */
const broadcastMs = 100
const lookAgainMs = 20

/** One TCP connection or serial line, and the queue of all links that use it. */
export class SharedLine {
  /** Infinite while it has links. */
  unusedSince = Infinity
  readonly #members = new Set<Member>()
  readonly #units = new Map<number, Unit>()
  readonly #queue = new JobQueue()
  readonly #connection: Connection
  readonly #framing: Framing
  readonly #turns: Turns
  readonly #retries: Retries
  readonly #halfOpen: HalfOpenWatch
  /** Of the device that was asked last. */
  #pauseMs = 0
  #timer: { at: number; handle: NodeJS.Timeout } | undefined

  constructor(openWire: OpenWire, isRtu: boolean) {
    const events: FramingEvents = {
      answered: (ask, answer) => {
        this.#heard(ask)
        this.#retries.answered(ask, answer, this.#connection.lastByteAt)
      },
      spoiled: (ask) => this.#retries.spoiled(ask, performance.now()),
      malformed: (ask) => {
        this.#heard(ask)
        this.#queue.settle(ask.job, new Error('the answer does not fit the request; check unitId and framing'))
      },
    }
    this.#framing = isRtu ? new RtuFraming(events) : new TcpFraming(events)
    this.#connection = new Connection(openWire, {
      data: (bytes) => {
        this.#framing.receive(bytes)
        this.#advance()
      },
      closed: (cause) => this.#hungUp(this.#queue.out, cause),
      attempted: (failure) => (failure ? this.#hungUp([...this.#queue.all], failure) : this.#advance()),
    })
    this.#turns = new Turns(this.#members, isRtu)
    this.#retries = new Retries(this.#queue, this.#turns)
    this.#halfOpen = new HalfOpenWatch(this.#connection, this.#members, this.#queue, this.#turns)
  }

  unit(id: number): Unit {
    if (!this.#units.has(id)) this.#units.set(id, new Unit(id))
    return this.#units.get(id) as Unit
  }

  /** It grows whenever the unit may have restarted without losing its link. */
  breaksOf(unit: Unit): number {
    return this.#connection.count + unit.lapses
  }

  async join(member: Member, signal: AbortSignal): Promise<void> {
    const { promise, resolve, reject } = Promise.withResolvers<void>()
    signal.addEventListener('abort', () => reject(signal.reason), { once: true })
    this.#members.add(member)
    this.unusedSince = Infinity
    this.connect(member).then(resolve, reject)
    await promise.catch((error: unknown) => {
      this.leave(member)
      throw error
    })
  }

  connect(member: Member): Promise<void> {
    return this.#connection.open(member)
  }

  /** The connection stays for as long as another link uses it. */
  leave(member: Member): void {
    const now = performance.now()
    this.#members.delete(member)
    for (const job of this.#queue.all.filter((each) => each.member === member)) {
      this.#queue.settle(job, new Error('the link was closed'))
      if (!job.isOut || this.#isBroadcast(job)) continue
      this.#halfOpen.suspect(job, now)
      job.unit.misses++
    }
    if (this.#members.size === 0) {
      this.#disconnect()
      this.unusedSince = now
    }
    this.#advance()
  }

  submit(job: Job): void {
    this.#queue.add(job)
    this.#advance()
  }

  /** The job is not sent again, nor at all if it is still in the queue. */
  withdraw(job: Job): void {
    job.isWithdrawn = true
    if (!job.isOut && !job.isSettled) this.#queue.requeue(job, 0)
  }

  /** How much longer the job deserves, now that its caller has waited for so long. */
  overtime(job: Job, patienceMs: number): number {
    const now = performance.now()
    const isHurried = patienceMs < job.member.timeoutMs
    if (isHurried && job.unit.isSilent && !job.isOut && isRead(job.request) && !job.isUrgent) return 0
    const leftMs = job.leftMs(patienceMs, now, !job.isOut && job.readyAt <= now && !this.#connection.isOpening)
    if (leftMs > 0 || isHurried) return Math.max(0, leftMs)
    if (job.isOptional) this.#queue.settle(job, new Refusal('the device did not answer in time'))
    else {
      if (job.isOut && job.unit.isLive) this.#halfOpen.suspect(job, now)
      if (!job.unit.isLive || !this.#halfOpen.isDeciding(now)) return 0
    }
    this.#advance()
    return lookAgainMs
  }

  /** Sends what may be sent, and sets the timer for all that has to wait. */
  #advance(): void {
    const now = performance.now()
    if (now >= this.#halfOpen.replaceAt) {
      this.#disconnect()
      for (const job of this.#queue.out) this.#queue.tryAgain(job, now)
    }
    const isLate = (job: Job): boolean => job.isOut && job.retryAt <= now
    for (let late; (late = this.#queue.all.find(isLate));) this.#lapse(late, now)
    let wakeAt = Math.min(this.#connection.isOpening ? Infinity : this.#sendNext(now), this.#halfOpen.replaceAt)
    for (const job of this.#queue.all) if (job.isOut) wakeAt = Math.min(wakeAt, job.retryAt)
    if (wakeAt === (this.#timer?.at ?? Infinity)) return
    clearTimeout(this.#timer?.handle)
    this.#timer = undefined
    if (wakeAt < Infinity)
      this.#timer = { at: wakeAt, handle: setTimeout(this.#wake, Math.max(1, Math.ceil(wakeAt - now))) }
  }

  readonly #wake = (): void => {
    this.#timer = undefined
    this.#advance()
  }

  /** Answers when to try again. */
  #sendNext(now: number): number {
    const connection = this.#connection
    for (;;) {
      const job = this.#turns.next(this.#queue.all, now)
      if (typeof job === 'number') return job
      if (!connection.wire) {
        connection.open(job.member).catch(() => undefined)
        return Infinity
      }
      const pauseMs = Math.max(this.#pauseMs, job.member.pauseMs)
      const freeAt = Math.max(this.#turns.freeAt(job), connection.usableAt, connection.idleSince + pauseMs, job.readyAt)
      const quietAt = Math.min(connection.lastByteAt + this.#framing.gapMs(job), freeAt + longestNoiseMs)
      if (Math.max(freeAt, quietAt) > now) return Math.max(freeAt, quietAt)
      this.#send(job, now)
    }
  }

  #send(job: Job, now: number): void {
    const { member } = job
    const request = this.#framing.preludeFor(job) ?? job.request
    const wireMs = (request.length + usualSize(request) + 2 * rtuOverhead) * characterMs(member.serial)
    const ask = { job, request, sentAt: now, wireMs }
    const frame = this.#framing.frame(ask)
    job.sent(ask)
    member.trace?.('sent', frame)
    this.#pauseMs = member.pauseMs
    this.#connection.wire?.write(frame, member)
    if (this.#isBroadcast(job)) this.#connection.idleSince = job.retryAt = now + wireMs + broadcastMs
    else {
      this.#connection.silentSince ??= now
      this.#turns.begin(ask)
      this.#retries.sent(ask)
    }
  }

  #isBroadcast({ unit }: Job): boolean {
    return this.#framing.isRtu && unit.id === 0
  }

  #lapse(job: Job, now: number): void {
    job.retryAt = Infinity
    // Nothing answers a broadcast, so the line confirms it as a unit would.
    if (this.#isBroadcast(job)) this.#queue.settle(job, job.request.subarray(0, usualSize(job.request)))
    else if (!this.#framing.release?.(job)) this.#retries.unanswered(job, now)
  }

  #heard(ask: Ask): void {
    const now = performance.now()
    this.#connection.noteAnswer(now)
    this.#turns.end(ask, now)
    this.#halfOpen.clear()
    this.#retries.heard(ask, now)
  }

  #hungUp(jobs: readonly Job[], cause: Error): void {
    for (const job of jobs) this.#framing.release?.(job)
    this.#disconnect()
    for (const job of jobs) if (!job.isSettled) this.#retries.hungUp(job, cause, performance.now())
    this.#advance()
  }

  #disconnect(): void {
    this.#halfOpen.clear()
    this.#connection.close(this.#turns.hasOpenAsks)
    this.#framing.reset()
    this.#turns.reset()
  }
}
