import type { Limits } from '../../protocol/parts/sandbox-code.ts'
import { formatDuration } from '../../resources/duration.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import type { AskSync, ErrorData, FromGuest, GuestSetup, ToGuest } from '../guest/messages.ts'
import type { Redactor } from '../logs/redaction.ts'
import { CallFailure, thrownFailure } from './call-failure.ts'
import type { Call } from './call.ts'
import type { Operation } from './extension.ts'
import type { GuestBundle } from './guest-bundles.ts'
import { Isolate } from './isolate.ts'

/** All that is needed to start an isolate for a workload. */
export interface Blueprint {
  bundle: GuestBundle
  setup: GuestSetup
  limits: Limits
  redact: Redactor
  operations: ReadonlyMap<string, Operation>
  syncOperations: ReadonlyMap<string, Operation>
  onUnhandledRejection: (error: unknown) => void
  onLost: () => void
}

/** A call that waits for its result. */
export interface Job {
  id: number
  call: Call
  entry: string
  input: unknown
  /** An isolate has seen it, so it cannot be given to another. */
  delivered: boolean
  /** The operations that it waits for. */
  asks?: Set<number>
  resolve(value: unknown): void
  reject(failure: CallFailure): void
}

const maxOpenAsks = 10_000
/** How long an isolate is watched after a call's deadline, to tell code that runs on from code that only waits. */
const overrunWatchMs = 200
const turnsOfALoop = 20

function errorData(error: unknown): ErrorData {
  const { name = 'Error', code, status, data } = error instanceof Error ? (error as Error & ErrorData) : {}
  const details = error instanceof CallFailure ? error.thrown?.data : error instanceof HttpError ? error.details : data
  return { name, message: errorMessage(error), code, status, data: details }
}

/** One life of a workload's isolate. What arrives during a turn goes in together with the next one. */
export class Instance {
  readonly #blueprint: Blueprint
  readonly #background: Call
  readonly #onEnd: (failure: CallFailure, undelivered: Job[]) => void
  readonly #isolate: Isolate
  readonly #jobs = new Map<number, Job>()
  #inbox: ToGuest[] = []
  #waiting: Job[] = []
  #openAsks = 0
  #turns = 0
  #lastTurnWithJobs = 0
  /** A turn is under way or about to be. */
  #busy = true
  #inTurn = false
  #ended = false
  readonly #watchdog: NodeJS.Timeout

  constructor(blueprint: Blueprint, background: Call, onEnd: (failure: CallFailure, undelivered: Job[]) => void) {
    this.#blueprint = blueprint
    this.#background = background
    this.#onEnd = onEnd
    this.#isolate = new Isolate({
      ...blueprint,
      memoryMb: blueprint.limits.memoryMb,
      askSync: this.#askSync,
      onLost: () => {
        blueprint.onLost()
        this.end(this.#outOfMemory())
      },
    })
    // Code that a timer or a socket started has no call, and so no deadline but this.
    const stopLoop = (): unknown => this.#inTurn && this.end(this.#stuck())
    this.#watchdog = setTimeout(stopLoop, blueprint.limits.timeoutMs + overrunWatchMs).unref()
  }

  async start(): Promise<void> {
    try {
      await this.#isolate.start()
      this.#busy = false
      this.#schedule()
    } catch (error) {
      throw this.#crash(error)
    }
  }

  submit(job: Job): void {
    this.#jobs.set(job.id, job)
    this.#waiting.push(job)
    this.#schedule()
  }

  /** Forgets a call that is past its deadline, and ends the isolate if its code runs on. */
  abandon(job: Job): void {
    if (!this.#forget(job.id)) return
    if (!job.delivered) return void (this.#waiting = this.#waiting.filter((each) => each !== job))
    const [turns, inTurn] = [this.#turns, this.#inTurn]
    setTimeout(() => {
      const isStuck = inTurn && this.#turns === turns
      const isLooping = this.#turns - Math.max(turns, this.#lastTurnWithJobs) > turnsOfALoop
      if (isStuck || isLooping) this.end(this.#stuck())
    }, overrunWatchMs).unref()
  }

  end(failure: CallFailure): void {
    if (this.#ended) return
    this.#ended = true
    clearTimeout(this.#watchdog)
    this.#isolate.dispose()
    this.#background.end()
    const jobs = [...this.#jobs.values()]
    this.#jobs.clear()
    for (const job of jobs) if (job.delivered) job.reject(failure)
    this.#onEnd(
      failure,
      jobs.filter((job) => !job.delivered),
    )
  }

  #outOfMemory(): CallFailure {
    return new CallFailure('OutOfMemory', `the code used more than its ${this.#blueprint.limits.memoryMb} MB of memory`)
  }

  #stuck(): CallFailure {
    const limit = formatDuration(this.#blueprint.limits.timeoutMs)
    return new CallFailure('Unavailable', `the workload was restarted, because its code ran for longer than ${limit}`)
  }

  #crash(error: unknown): CallFailure {
    const failure = this.#isolate.isDisposed
      ? this.#outOfMemory()
      : new CallFailure('Unavailable', `the isolate failed: ${errorMessage(error)}`)
    this.end(failure)
    return failure
  }

  #post(message: ToGuest): void {
    if (this.#ended) return
    this.#inbox.push(message)
    this.#schedule()
  }

  #schedule(): void {
    if (this.#busy || (this.#inbox.length === 0 && this.#waiting.length === 0)) return
    this.#busy = true
    setImmediate(this.#turn)
  }

  readonly #turn = (): void => {
    if (this.#ended) return
    const messages = this.#inbox
    for (const job of this.#waiting) {
      job.delivered = true
      messages.push(['call', job.id, job.entry, job.input])
    }
    this.#inbox = []
    this.#waiting = []
    this.#inTurn = true
    this.#watchdog.refresh()
    this.#isolate
      .turn(messages)
      .then(this.#afterTurn)
      .catch((error: unknown) => this.#crash(error))
  }

  readonly #afterTurn = (messages: FromGuest[]): void => {
    this.#turns++
    if (this.#jobs.size > 0) this.#lastTurnWithJobs = this.#turns
    this.#inTurn = false
    for (const message of messages) {
      if (this.#ended) return
      if (message[0] === 'ask') void this.#answer(message)
      else if (message[0] === 'result') this.#forget(message[1])?.resolve(message[2])
      else this.#forget(message[1])?.reject(thrownFailure(message[2], this.#blueprint.redact))
    }
    this.#busy = false
    this.#schedule()
  }

  #forget(id: number): Job | undefined {
    const job = this.#jobs.get(id)
    this.#jobs.delete(id)
    // An ended call is never resumed, not even with an error that it could catch in a loop.
    for (const askId of job?.asks ?? []) this.#post(['drop', askId])
    return job
  }

  async #answer([, callId, askId, name, args]: Extract<FromGuest, { 0: 'ask' }>): Promise<void> {
    const job = this.#jobs.get(callId)
    const call = callId === 0 ? this.#background : job?.call
    if (!call) return this.#post(['drop', askId])
    if (job) (job.asks ??= new Set()).add(askId)
    let answer: ToGuest
    try {
      if (++this.#openAsks > maxOpenAsks) throw new Error(`over ${maxOpenAsks} operations are open; await some first`)
      answer = ['answer', askId, await this.#operation(this.#blueprint.operations, name)(call, ...args)]
    } catch (error) {
      answer = ['refusal', askId, errorData(error)]
    }
    this.#openAsks--
    job?.asks?.delete(askId)
    if (!call.ended) this.#post(answer)
  }

  readonly #askSync: AskSync = (callId, name, args) => {
    try {
      const call = callId === 0 ? this.#background : this.#jobs.get(callId)?.call
      if (!call) throw new Error('the call has ended')
      return { value: this.#operation(this.#blueprint.syncOperations, name)(call, ...args) }
    } catch (error) {
      return { error: errorData(error) }
    }
  }

  #operation(operations: Blueprint['operations'], name: string): Operation {
    const operation = operations.get(name)
    if (!operation) throw new Error(`this workload has no operation "${name}"`)
    return operation
  }
}
