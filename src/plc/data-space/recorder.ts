import { figure, globalWord } from './area-map.ts'
import { copy, Views } from './copy-table.ts'
import { positionsOf, recordHeader, type RingDescriptor, ringHeader, createRing } from './record-ring.ts'
import { SharedArea } from './shared-area.ts'

/** How a task fills one ring. */
export interface RecorderPlan {
  ring: RingDescriptor
  every: number
  /** From the task's own memory. */
  own: Int32Array
  others: { source: number; runs: Int32Array }[]
}

/** The task's end of a ring. It never waits and never allocates. */
export class Recorder {
  readonly #plan: RecorderPlan
  readonly #area: SharedArea
  readonly #areas: readonly SharedArea[]
  readonly #ring: Views
  readonly #numbers: Float64Array
  readonly #clock: Float64Array
  readonly #positions: number

  constructor(plan: RecorderPlan, area: SharedArea, areas: readonly SharedArea[]) {
    this.#plan = plan
    this.#area = area
    this.#areas = areas
    this.#ring = new Views(plan.ring.buffer)
    this.#numbers = new Float64Array(plan.ring.buffer)
    this.#clock = new Float64Array(area.views.u8.buffer, 0, 2)
    this.#positions = positionsOf(plan.ring)
  }

  record(): void {
    const { ring, every, own, others } = this.#plan
    const { figures, views, map } = this.#area
    const numbers = this.#numbers
    const cycle = (figures[figure.cycles] as number) + (figures[figure.missed] as number)
    const expected = numbers[ringHeader.nextCycle] as number
    if (cycle < expected) return
    const written = Atomics.load(this.#ring.i32, ringHeader.written)
    const unread = (written - Atomics.load(this.#ring.i32, ringHeader.consumed) + this.#positions) % this.#positions
    // The expected cycle stays behind, which marks the next record as after a gap.
    if (unread >= ring.capacity && !ring.overwrites) return
    const at = ringHeader.bytes + (written % ring.capacity) * ring.recordBytes
    numbers[(at + recordHeader.cycle) >> 3] = cycle
    numbers[(at + recordHeader.timestampUs) >> 3] = Math.round(
      (figures[figure.due] as number) + (this.#clock[globalWord.clockOffset] as number),
    )
    numbers[(at + recordHeader.afterGap) >> 3] = cycle === expected ? 0 : 1
    copy(own, views, map.work, this.#ring, at)
    for (let index = 0; index < others.length; index++)
      this.#sample(others[index] as RecorderPlan['others'][number], at)
    numbers[ringHeader.nextCycle] = cycle + every
    Atomics.store(this.#ring.i32, ringHeader.written, (written + 1) % this.#positions)
  }

  #sample({ source, runs }: RecorderPlan['others'][number], at: number): void {
    const area = this.#areas[source] as SharedArea
    let version: number
    do {
      version = area.latest()
      copy(runs, area.views, area.slotOf(version), this.#ring, at)
    } while (!area.isIntact(version))
  }
}

/** Records into a ring that nobody reads, in each way that a real plan may. */
export function rehearsalPlan(area: number): RecorderPlan {
  const ring = createRing([{ kind: 'string', wide: false, length: 255 }], 8, true)
  const runs = Int32Array.from([1, 8, 128].flatMap((length) => [0, recordHeader.bytes, length]))
  return { ring, every: 1, own: runs, others: [{ source: area, runs }] }
}
