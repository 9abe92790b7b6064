import type { Threshold } from '../../protocol/parts/system-monitor.ts'

type Band = Pick<Threshold, 'upperThresh' | 'lowerThresh' | 'upperMs' | 'lowerMs'>

/** Whether a load has stayed above a band for long enough, and has not since stayed below it for long enough. */
export class Hysteresis {
  exceeded: boolean
  #crossedAt: number | undefined

  constructor(exceeded = false) {
    this.exceeded = exceeded
  }

  /** Answers whether `exceeded` changed. `now` is in milliseconds of a clock that never steps. */
  update(band: Band, load: number, now: number): boolean {
    const crossed = this.exceeded ? load < band.lowerThresh : load > band.upperThresh
    this.#crossedAt = crossed ? (this.#crossedAt ?? now) : undefined
    if (this.#crossedAt === undefined || now - this.#crossedAt < (this.exceeded ? band.lowerMs : band.upperMs)) {
      return false
    }
    this.exceeded = !this.exceeded
    this.#crossedAt = undefined
    return true
  }
}
