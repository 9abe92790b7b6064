import type { Pace } from '../thread-service.ts'

/** However long `timeout` is, a session must be used before the server drops it. */
const longestBeatMs = 2500

/** Whether one link still stands. Once it is cut, all that waits on it fails with the first cause. */
export class Lifeline {
  pace: Pace
  readonly #cut = new AbortController()
  readonly #waiting = new Set<(error: Error) => void>()

  constructor(pace: Pace) {
    this.pace = pace
  }

  get signal(): AbortSignal {
    return this.#cut.signal
  }

  /** How often the server has to show that it is alive. */
  get beatMs(): number {
    return Math.min(this.pace.timeoutMs / 4, longestBeatMs)
  }

  cut(cause: string): void {
    this.#cut.abort(new Error(cause))
    for (const reject of this.#waiting) reject(this.signal.reason as Error)
    this.#waiting.clear()
  }

  /** Cuts the line unless the work ends in time. */
  within<T>(work: Promise<T>, ms = this.pace.timeoutMs, cause = 'the server did not answer in time'): Promise<T> {
    const { promise, resolve, reject } = Promise.withResolvers<T>()
    if (this.signal.aborted) reject(this.signal.reason)
    else this.#waiting.add(reject)
    // After this thread was held up, an answer that waits in its socket is read before the verdict.
    const timer = setTimeout(() => setImmediate(() => this.#waiting.has(reject) && this.cut(cause)), ms)
    work.then(resolve, reject)
    return promise.finally(() => {
      clearTimeout(timer)
      this.#waiting.delete(reject)
    })
  }
}
