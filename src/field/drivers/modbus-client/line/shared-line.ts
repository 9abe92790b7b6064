import { Refusal } from '../../../io-link.ts'
import { exceptionOf, isRead, meansAbsent, meansBusy, usualSize } from '../requests.ts'
import { Connection } from './connection.ts'
import type { Framing, FramingEvents } from './framing.ts'
import { type Ask, Job, type Member } from './job.ts'
import { characterMs, RtuFraming, rtuOverhead } from './rtu-framing.ts'
import { TcpFraming } from './tcp-framing.ts'
import { Turns } from './turns.ts'
import { Unit } from './unit.ts'
import type { OpenWire } from './wire.ts'

/** The waits before a request is tried on a new connection. After the last, the device counts as gone. */
const reconnectAfterMs = [0, 20, 80, 300, 600]
const busyWaitMs = { first: 20, longest: 200 }
/** How often one request is sent because of bad or missing answers. */
const mostAsks = 10
const repeatAfterMs = 2000
/** Noise that never ends holds a request back for this long. */
const longestNoiseMs = 500
/** How long the units get to act on a broadcast. */
const broadcastMs = 100

/** One TCP connection or serial line, and the queue of all links that use it. */
export class SharedLine {
  /** Infinite while it has links. */
  unusedSince = Infinity
  readonly #members = new Set<Member>()
  readonly #units = new Map<number, Unit>()
  readonly #connection: Connection
  readonly #framing: Framing
  readonly #turns: Turns
  readonly #jobs: Job[] = []
  /** Of the device that was asked last. */
  #pauseMs = 0
  /** Unless something answers until then, the connection counts as half-open. `witness` asks a second unit. */
  #doubt: { until: number; witness?: Job } | undefined
  #timer: { at: number; handle: NodeJS.Timeout } | undefined

  constructor(openWire: OpenWire, isRtu: boolean) {
    const events: FramingEvents = {
      answered: (ask, answer) => this.#answered(ask, answer),
      spoiled: (ask) => this.#spoiled(ask),
      malformed: (ask) => {
        this.#heard(ask, performance.now())
        this.#settle(ask.job, new Error('the answer does not fit the request; check unitId and framing'))
      },
    }
    this.#framing = isRtu ? new RtuFraming(events) : new TcpFraming(events)
    this.#turns = new Turns(this.#members, isRtu)
    this.#connection = new Connection(openWire, {
      data: (bytes) => {
        this.#framing.receive(bytes)
        this.#advance()
      },
      closed: (cause) => this.#hungUp(cause, ({ isOut }) => isOut),
      attempted: (failure) => (failure ? this.#hungUp(failure, () => true) : this.#advance()),
    })
  }

  /** It grows whenever the unit may have restarted without losing its link. */
  breaksOf(unit: Unit): number {
    return this.#connection.count + unit.lapses
  }

  unit(id: number): Unit {
    if (!this.#units.has(id)) this.#units.set(id, new Unit(id))
    return this.#units.get(id) as Unit
  }

  async join(member: Member, signal: AbortSignal): Promise<void> {
    const { promise, resolve, reject } = Promise.withResolvers<void>()
    const giveUp = (): void => reject(signal.reason)
    signal.throwIfAborted()
    signal.addEventListener('abort', giveUp)
    this.#members.add(member)
    this.unusedSince = Infinity
    this.connect(member).then(resolve, reject)
    try {
      await promise
    } catch (error) {
      this.leave(member)
      throw error
    } finally {
      signal.removeEventListener('abort', giveUp)
    }
  }

  connect(member: Member): Promise<void> {
    return this.#connection.open(member)
  }

  /** The connection stays for as long as another link uses it. */
  leave(member: Member): void {
    const now = performance.now()
    this.#members.delete(member)
    for (const job of this.#jobs.filter((each) => each.member === member)) {
      this.#settle(job, new Error('the link was closed'))
      if (!job.isOut) continue
      this.#suspect(job, now)
      job.unit.misses++
    }
    if (this.#members.size === 0) {
      this.#disconnect()
      this.unusedSince = now
    }
    this.#advance()
  }

  submit(job: Job): void {
    this.#jobs.push(job)
    this.#advance()
  }

  /** The job is not sent again, nor at all if it is still in the queue. */
  withdraw(job: Job): void {
    job.isWithdrawn = true
    if (!job.isOut && !job.isSettled) this.#requeue(job, 0)
  }

  /** How much longer the job deserves, now that its caller has waited for so long. */
  overtime(job: Job, patienceMs: number): number {
    const now = performance.now()
    const isHeldUp = !job.isOut && job.readyAt <= now && !this.#connection.isOpening
    const isHurried = patienceMs < job.member.timeoutMs
    if (isHurried && job.unit.isSilent && isRead(job.request) && !job.isUrgent) return 0
    const leftMs = job.leftMs(patienceMs, now, isHeldUp)
    if (leftMs > 0 || isHurried) return Math.max(0, leftMs)
    if (job.isOptional) this.#settle(job, new Refusal('the device did not answer in time'))
    else if (job.isOut && job.unit.isLive) this.#suspect(job, now)
    if (!job.isSettled && !(this.#doubt && job.unit.isLive)) return 0
    this.#advance()
    return 20
  }

  /** Sends what may be sent, and sets the timer for all that has to wait. */
  #advance(): void {
    const now = performance.now()
    if (this.#doubt && now >= this.#doubt.until) this.#replaceConnection(now)
    for (let late; (late = this.#jobs.find((job) => job.isOut && job.retryAt <= now));) this.#retry(late, now)
    let wakeAt = this.#connection.isOpening ? Infinity : this.#sendNext(now)
    for (const job of this.#jobs) if (job.isOut) wakeAt = Math.min(wakeAt, job.retryAt)
    wakeAt = Math.min(wakeAt, this.#doubt?.until ?? Infinity)
    if (wakeAt === (this.#timer?.at ?? Infinity)) return
    clearTimeout(this.#timer?.handle)
    this.#timer = undefined
    if (wakeAt < Infinity) this.#timer = { at: wakeAt, handle: setTimeout(this.#wake, Math.ceil(wakeAt - now)) }
  }

  readonly #wake = (): void => {
    this.#timer = undefined
    this.#advance()
  }

  /** Answers when to try again. */
  #sendNext(now: number): number {
    const connection = this.#connection
    for (;;) {
      const job = this.#turns.next(this.#jobs, now)
      if (typeof job === 'number') return job
      if (!connection.wire) {
        connection.open(job.member).catch(() => undefined)
        return Infinity
      }
      const freeAt = Math.max(this.#turns.freeAt(job), connection.usableAt)
      const quietAt = Math.min(
        connection.lastByteAt + this.#framing.gapMs(job),
        Math.max(freeAt, job.readyAt, connection.idleSince) + longestNoiseMs,
      )
      const sendAt = Math.max(freeAt, quietAt, connection.idleSince + Math.max(this.#pauseMs, job.member.pauseMs))
      if (sendAt > now) return sendAt
      this.#send(job, now)
    }
  }

  #send(job: Job, now: number): void {
    const { member } = job
    const request = this.#framing.preludeFor(job) ?? job.request
    const wireMs = (request.length + usualSize(request) + 2 * rtuOverhead) * characterMs(member.serial)
    const ask = { job, request, sentAt: now, wireMs }
    const frame = this.#framing.frame(ask)
    const blockedUntil = this.#turns.blockedUntil(job)
    job.sent(ask)
    member.trace?.('sent', frame)
    this.#pauseMs = member.pauseMs
    this.#connection.wire?.write(frame, member)
    if (this.#isBroadcast(job)) {
      this.#connection.idleSince = job.retryAt = now + wireMs + broadcastMs
      return
    }
    this.#connection.silentSince ??= now
    this.#turns.begin(ask)
    if (blockedUntil > now && job.overlappedAt === undefined) {
      job.overlappedAt = now
      this.#awaitGateway(job, blockedUntil)
    }
    if (this.#framing.isRtu && job.asks < mostAsks) job.retryAt = Math.min(job.retryAt, this.#repeatAt(ask))
  }

  /** When a silent RTU unit is asked again. Noise may have spoiled the request on its way, and a unit may ignore a marker. */
  #repeatAt({ job, request, sentAt, wireMs }: Ask): number {
    const { member, unit } = job
    const halfMs = Math.max(member.timeoutMs / 2, 2 * unit.slowestMs)
    if (request !== job.request) return sentAt + wireMs + Math.min(halfMs, this.#turns.answerMs(job))
    const usualMs = Math.max(repeatAfterMs, 4 * unit.slowestMs)
    const at = sentAt + wireMs + (unit.isLive && job.asks === 1 ? Math.min(halfMs, usualMs) : usualMs * job.asks)
    return job.hasTimeAt(at + job.graceMs / 2) ? at : Infinity
  }

  #isBroadcast({ unit }: Job): boolean {
    return this.#framing.isRtu && unit.id === 0
  }

  /** A gateway takes a request once it is done with the one before. Some drop it instead, so it is sent once more. */
  #awaitGateway(job: Job, until: number): void {
    const answerMs = this.#turns.answerMs(job)
    job.blockedUntil = until + 2 * answerMs
    if (!job.unit.isSilent) job.retryAt = until + answerMs
  }

  #retry(job: Job, now: number): void {
    job.retryAt = Infinity
    // Nothing answers a broadcast, so the line confirms it as a unit would.
    if (this.#isBroadcast(job)) this.#settle(job, job.request.subarray(0, usualSize(job.request)))
    else if (!job.isWithdrawn) {
      if (this.#framing.isRtu && !job.wasSpoiled) job.unit.lapses++
      this.#requeue(job, now)
    }
  }

  #heard(ask: Ask, now: number): void {
    this.#connection.noteAnswer(now)
    this.#turns.end(ask, now)
    this.#endDoubt()
    for (const job of this.#jobs) {
      if (!job.isOut || job === ask.job || (job.lastAsk as Ask).sentAt < ask.sentAt) continue
      // The device may only now turn to this one.
      if (job.unit === ask.job.unit && (this.#framing.isRtu || ask.job.isSettled)) continue
      job.since = now
      if (job.asks === 1) this.#awaitGateway(job, Math.max(now, this.#turns.blockedUntil(job)))
    }
  }

  #answered(ask: Ask, answer: Buffer): void {
    const now = performance.now()
    const { job, request } = ask
    const exception = exceptionOf(answer)
    // An old RTU request may never have been heard, and then the answer's delay means nothing.
    if (!job.isSettled || !this.#framing.isRtu) job.unit.noteDelay(now - Math.max(ask.sentAt + ask.wireMs, job.since))
    this.#heard(ask, now)
    if (job.isSettled) return
    if (meansAbsent(exception)) {
      job.unit.misses++
      return this.#settle(job, answer)
    }
    job.unit.noteAnswer()
    // A second copy of a write is on its way, and could land after a safe value unless it is waited for.
    if (ask !== job.lastAsk && !isRead(request) && !this.#framing.isRtu) return
    if (request !== job.request) return this.#tryAgain(job, now)
    const againAt = now + Math.min(busyWaitMs.longest, busyWaitMs.first * job.asks)
    if (meansBusy(exception) && job.waitsWhileBusy && job.hasTimeAt(againAt)) return this.#tryAgain(job, againAt)
    if (exception === undefined && isRead(request)) job.unit.knownRead = request
    this.#settle(job, answer)
  }

  /** The right answer may still follow, so the job waits a little before it is sent again. */
  #spoiled({ job }: Ask): void {
    if (!job.isOut || job.asks >= mostAsks) return
    const waitMs = Math.min(job.graceMs, Math.max(20, 2 * job.unit.slowestMs))
    job.retryAt = Math.min(job.retryAt, performance.now() + waitMs)
    job.graceUntil = job.retryAt + job.graceMs
    job.wasSpoiled = true
  }

  #tryAgain(job: Job, readyAt: number): void {
    job.graceUntil = readyAt + job.graceMs
    this.#requeue(job, readyAt)
  }

  #requeue(job: Job, readyAt: number): void {
    if (job.isWithdrawn) return this.#settle(job, new Refusal('the request was withdrawn'))
    this.#jobs.push(...this.#jobs.splice(this.#jobs.indexOf(job), 1))
    job.isOut = false
    job.readyAt = readyAt
  }

  #settle(job: Job, outcome: Buffer | Error): void {
    if (job.isSettled) return
    this.#jobs.splice(this.#jobs.indexOf(job), 1)
    job.settle(outcome)
  }

  /** The device has closed the connection, or does not take a new one. */
  #hungUp(cause: Error, isHit: (job: Job) => boolean): void {
    const now = performance.now()
    this.#disconnect()
    for (const job of this.#jobs.filter(isHit)) {
      const againAt = now + (reconnectAfterMs[job.hangUps++] ?? Infinity)
      if (job.hasTimeAt(againAt) || againAt === now) this.#tryAgain(job, againAt)
      else this.#settle(job, cause)
    }
    this.#advance()
  }

  /** The job has had no answer. If nothing else has had one since, the other end may have forgotten the connection. */
  #suspect(job: Job, now: number): void {
    const { silentSince = Infinity, hasWorked } = this.#connection
    const ask = job.lastAsk as Ask
    if (job.member.serial || this.#doubt || silentSince > ask.sentAt) return
    const other = this.#members.values().find(({ unit }) => unit !== job.unit && unit.isLive)
    if (!other) {
      const isAwaited = this.#jobs.some(({ isOut, member }) => isOut && now - silentSince < member.timeoutMs)
      if (hasWorked || (job.isSettled && !isAwaited)) this.#doubt = { until: now }
    } else if (job.unit.isLive && hasWorked) {
      // One dead unit must not cost the others their connection, so one of them is asked first.
      const witness = new Job(other, other.unit.knownRead, { isUrgent: true })
      witness.answer.catch(() => undefined)
      this.#jobs.push(witness)
      this.#doubt = { until: Math.max(now, this.#turns.mayBlockUntil(ask)) + this.#turns.answerMs(witness), witness }
    }
  }

  #endDoubt(): void {
    if (this.#doubt?.witness) this.#settle(this.#doubt.witness, new Error('it is no longer needed'))
    this.#doubt = undefined
  }

  #replaceConnection(now: number): void {
    this.#disconnect()
    for (const job of this.#jobs.filter(({ isOut }) => isOut)) this.#tryAgain(job, now)
  }

  #disconnect(): void {
    this.#endDoubt()
    this.#connection.close(this.#turns.hasOpenAsks)
    this.#framing.reset()
    this.#turns.reset()
  }
}
