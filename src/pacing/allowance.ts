/** A rate limit: so many at once, and then one for each interval. */
export class Allowance {
  readonly #burst: number
  readonly #intervalMs: number
  #left: number
  #countedAt = performance.now()

  constructor(burst: number, intervalMs: number) {
    this.#burst = burst
    this.#intervalMs = intervalMs
    this.#left = burst
  }

  /** Answers whether there was one left. */
  take(now = performance.now()): boolean {
    this.#left = Math.min(this.#burst, this.#left + Math.max(0, now - this.#countedAt) / this.#intervalMs)
    this.#countedAt = now
    if (this.#left < 1) return false
    this.#left--
    return true
  }
}
