import type { Point } from '../../protocol/services/history.ts'
import type { Range } from './history-reader.ts'

interface Stretch {
  low: Point
  high: Point
  gap: boolean
}

/** Keeps all points of a series if they are few, and else the lowest and highest of each stretch, so no spike is lost. */
export class Thinner {
  readonly #maxPoints: number
  readonly #from: number
  readonly #width: number
  readonly #stretches = new Map<number, Stretch>()
  #all: Point[] | undefined = []

  constructor({ from, to }: Range, maxPoints: number) {
    this.#maxPoints = maxPoints
    this.#from = from
    this.#width = Math.max(1, Math.ceil((to - from) / Math.floor(maxPoints / 2)))
  }

  /** In the order of time. */
  add(point: Point): void {
    if (this.#all && this.#all.push(point) > this.#maxPoints) this.#all = undefined
    const index = Math.floor((point.time - this.#from) / this.#width)
    const stretch = this.#stretches.get(index)
    if (!stretch) return void this.#stretches.set(index, { low: point, high: point, gap: point.gap ?? false })
    if (point.value < stretch.low.value || Number.isNaN(stretch.low.value)) stretch.low = point
    if (point.value >= stretch.high.value || Number.isNaN(stretch.high.value)) stretch.high = point
    stretch.gap ||= point.gap ?? false
  }

  result(): { thinned: boolean; points: Point[] } {
    if (this.#all) return { thinned: false, points: this.#all }
    const points = [...this.#stretches.values()].flatMap(({ low, high, gap }) =>
      [...new Set([low, high])]
        .sort((a, b) => a.time - b.time)
        .map(({ time, value }, index): Point => ({ time, value, ...(gap && index === 0 && { gap }) })),
    )
    return { thinned: true, points }
  }
}
