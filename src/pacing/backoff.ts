import { setTimeout as delay } from 'node:timers/promises'

/** Waits that double after each failure, spread so that a fleet does not retry in step. */
export class Backoff {
  readonly #firstMs: number
  readonly #longestMs: number
  #failures = 0

  constructor(firstMs: number, longestMs: number) {
    this.#firstMs = firstMs
    this.#longestMs = longestMs
  }

  nextMs(): number {
    return Math.min(this.#longestMs, this.#firstMs * 2 ** this.#failures++) * (0.5 + Math.random() / 2)
  }

  wait(signal: AbortSignal): Promise<void> {
    return pause(this.nextMs(), signal)
  }

  reset(): void {
    this.#failures = 0
  }
}

/** Ends early, and without an error, when `signal` aborts. A time that has already passed counts as 0. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return delay(Math.min(Math.max(0, ms), 2 ** 31 - 1), undefined, { signal }).catch(() => undefined)
}
