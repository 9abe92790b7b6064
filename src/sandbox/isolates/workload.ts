import { maxCallDepth, type CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import { formatDuration } from '../../resources/duration.ts'
import { formatRef } from '../../resources/resource.ts'
import type { WorkloadLog } from '../logs/workload-logs.ts'
import { CallFailure } from './call-failure.ts'
import { Call, type CallOptions } from './call.ts'
import type { WorkloadSpec } from './extension.ts'
import { Instance, type Blueprint, type Job } from './instance.ts'

export const maxOpenCalls = 1024
/** After this long without a call, a workload that keeps no state gives its isolate back. */
const idleMs = 60_000
const stopTimeoutMs = 5000
const firstRestartMs = 500
const longestRestartMs = 60_000
/** A workload that loses two isolates within this time rests for as long, or it would restart the whole sandbox. */
const restMs = 10 * 60_000

export interface WorkloadObserver {
  log: WorkloadLog
  /** A call has ended. */
  count(outcome: 'Succeeded' | CallFailure['code']): void
}

/** Users' code in an isolate, which is replaced whenever it loops, runs out of memory or fails. */
export class Workload {
  readonly #spec: WorkloadSpec
  readonly #blueprint: Blueprint
  readonly #observer: WorkloadObserver
  #instance: Instance | undefined
  /** Set while an isolate starts; holds the calls that wait for it. */
  #starting: { done: Promise<void>; jobs: Set<Job> } | undefined
  #timer: NodeJS.Timeout | undefined
  #restart = { delayMs: 0, startedAt: 0 }
  #closing: Promise<void> | undefined
  #termination: CallFailure | undefined
  #onDrained: (() => void) | undefined
  #openCalls = 0
  #lastJobId = 0
  #lostAt = -Infinity
  #restsUntil = 0

  constructor(spec: WorkloadSpec, blueprint: Blueprint, observer: WorkloadObserver) {
    this.#spec = spec
    this.#blueprint = {
      ...blueprint,
      onLost: () => {
        if (performance.now() - this.#lostAt < restMs) this.#restsUntil = performance.now() + restMs
        this.#lostAt = performance.now()
        blueprint.onLost()
      },
    }
    this.#observer = observer
  }

  /** Starts the isolate now; a call would do so too. Fails with a `CallFailure`. */
  start(): Promise<void> {
    if (this.#instance && !this.#starting) return Promise.resolve()
    return this.#begin().done
  }

  /** Runs the workload's code of that name, or other code, with `values` as names, and answers what it returns. */
  run(code: string | CompiledCode, values: Record<string, unknown>, options?: CallOptions): Promise<unknown> {
    return this.call('run', [code, values], options)
  }

  /** Calls an entry that an extension handles. `input` must be plain data. Fails with a `CallFailure`. */
  call(entry: string, input: unknown, options: CallOptions = {}): Promise<unknown> {
    const call = new Call(this.#spec.resource, options)
    const refusal = this.#refusal(call)
    if (!refusal) return this.#open(entry, input, call, this.#dispatch)
    this.#observer.count(refusal.code)
    return Promise.reject(refusal)
  }

  /** Lets open calls finish, and ends the isolate. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close())
  }

  /** Ends the isolate now, with its start and its open calls. */
  terminate(): void {
    this.#closing ??= Promise.resolve()
    this.#termination = new CallFailure('Unavailable', `${formatRef(this.#spec.resource)} was replaced`)
    clearTimeout(this.#timer)
    this.#instance?.end(this.#termination)
  }

  #refusal({ depth }: Call): CallFailure | undefined {
    if (depth > maxCallDepth) return new CallFailure('TooDeep', `calls are nested deeper than ${maxCallDepth} levels`)
    if (this.#closing && this.#openCalls === 0) {
      return new CallFailure('Unavailable', `${formatRef(this.#spec.resource)} is stopping`)
    }
    if (this.#openCalls < maxOpenCalls) return undefined
    return new CallFailure('Overloaded', `${formatRef(this.#spec.resource)} has ${maxOpenCalls} calls open; try again`)
  }

  #open(entry: string, input: unknown, call: Call, dispatch: (job: Job) => void): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const finish = (outcome: Parameters<WorkloadObserver['count']>[0]): void => {
        clearTimeout(deadline)
        call.end()
        this.#observer.count(outcome)
        if (--this.#openCalls === 0) this.#onIdle()
      }
      const job: Job = {
        id: ++this.#lastJobId,
        call,
        entry,
        input,
        delivered: false,
        resolve(value) {
          finish('Succeeded')
          resolve(value)
        },
        reject: (failure) => {
          finish(failure.code)
          this.#observer.log.write('error', failure.describe())
          reject(failure)
        },
      }
      const deadline = setTimeout(this.#timeOut, this.#blueprint.limits.timeoutMs, job)
      this.#openCalls++
      dispatch(job)
    })
  }

  readonly #timeOut = (job: Job): void => {
    this.#starting?.jobs.delete(job)
    this.#instance?.abandon(job)
    const limit = formatDuration(this.#blueprint.limits.timeoutMs)
    job.reject(new CallFailure('Timeout', `the call did not finish within ${limit}`))
  }

  readonly #dispatch = (job: Job): void => {
    if (this.#termination) return job.reject(this.#termination)
    // A call from within may be one that the start itself waits for, as when bootstrap fetches its own route.
    if (this.#instance && (!this.#starting || job.call.depth > 0)) this.#instance.submit(job)
    else if (performance.now() >= this.#restsUntil) this.#begin().jobs.add(job)
    else
      job.reject(
        new CallFailure(
          'Unavailable',
          'it keeps running out of memory, and rests for 10 minutes or until it is changed',
        ),
      )
  }

  #begin(): { done: Promise<void>; jobs: Set<Job> } {
    if (this.#starting) return this.#starting
    const jobs = new Set<Job>()
    const done = this.#launch().finally(() => (this.#starting = undefined))
    done.then(
      () => jobs.forEach(this.#dispatch),
      (failure: CallFailure) => {
        const message = `${formatRef(this.#spec.resource)} did not start; its log has the cause`
        for (const job of jobs) job.reject(failure.thrown ? new CallFailure('Unavailable', message) : failure)
      },
    )
    return (this.#starting = { done, jobs })
  }

  async #launch(): Promise<void> {
    const { resource, lifecycle } = this.#spec
    clearTimeout(this.#timer)
    this.#timer = undefined
    this.#restart.startedAt = performance.now()
    const instance = new Instance(this.#blueprint, new Call(resource, lifecycle?.background ?? {}), this.#onEnd)
    this.#instance = instance
    await instance.start()
    if (this.#termination) throw this.#termination
    if (!lifecycle) return void (this.#timer = setTimeout(this.#evict, idleMs).unref())
    try {
      await this.#open(lifecycle.start, undefined, new Call(resource, lifecycle.background), (job) =>
        instance.submit(job),
      )
    } catch (failure) {
      instance.end(failure as CallFailure)
      throw failure
    }
  }

  readonly #onEnd = (failure: CallFailure, undelivered: Job[]): void => {
    const wasStarting = this.#starting !== undefined
    this.#instance = undefined
    clearTimeout(this.#timer)
    for (const job of undelivered) {
      if (wasStarting) job.reject(failure)
      else this.#dispatch(job)
    }
    if (!this.#spec.lifecycle || this.#closing) return
    if (!wasStarting) this.#observer.log.write('error', failure.describe())
    const ranLong = performance.now() - this.#restart.startedAt > longestRestartMs
    this.#restart.delayMs = Math.min(
      longestRestartMs,
      Math.max(firstRestartMs, ranLong ? 0 : this.#restart.delayMs * 2),
    )
    const waitMs = Math.max(this.#restart.delayMs, this.#restsUntil - performance.now())
    this.#timer = setTimeout(() => void this.start().catch(() => undefined), waitMs)
  }

  #onIdle(): void {
    if (!this.#spec.lifecycle && this.#instance) this.#timer?.refresh()
    this.#onDrained?.()
  }

  readonly #evict = (): void => {
    if (this.#openCalls === 0) this.#instance?.end(new CallFailure('Unavailable', 'the workload was idle'))
  }

  async #close(): Promise<void> {
    const { resource, lifecycle } = this.#spec
    await this.#starting?.done.catch(() => undefined)
    if (this.#openCalls > 0) await new Promise<void>((drained) => (this.#onDrained = drained))
    clearTimeout(this.#timer)
    const instance = this.#instance
    const stop = (): void => instance?.end(new CallFailure('Unavailable', `${formatRef(resource)} has stopped`))
    if (instance && lifecycle) {
      const patience = setTimeout(stop, stopTimeoutMs)
      const call = new Call(resource, lifecycle.background)
      await this.#open(lifecycle.stop, undefined, call, (job) => instance.submit(job)).catch(() => undefined)
      clearTimeout(patience)
    }
    stop()
  }
}
