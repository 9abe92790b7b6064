import type { Point } from '../../../protocol/services/history.ts'

/** One port over time, in milliseconds since 1970. `null` breaks the line. */
export class Track {
  readonly times: number[] = []
  readonly values: (number | null)[] = []

  static of(points: readonly Point[]): Track {
    const track = new Track()
    for (const { time, value, gap } of points) {
      if (gap) track.interrupt()
      track.add(time, Number(value))
    }
    return track
  }

  add(time: number, value: number): void {
    if (time <= (this.times.at(-1) ?? 0)) return
    this.times.push(time)
    this.values.push(Number.isFinite(value) ? value : null)
  }

  ageAt(time: number): number {
    return time - (this.times.at(-1) ?? time)
  }

  /** The last value still held at this time. */
  holdUntil(time: number): void {
    this.add(time, this.values.at(-1) ?? NaN)
  }

  interrupt(): void {
    const last = this.times.at(-1)
    if (last !== undefined) this.add(last + 0.001, NaN)
  }

  /** Keeps one point before `time`, so that the line enters from the edge. */
  dropBefore(time: number): void {
    const count = this.times.findLastIndex((each) => each < time)
    for (const list of [this.times, this.values]) list.splice(0, Math.max(0, count))
  }
}
