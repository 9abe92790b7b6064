import { globalWord } from '../data-space/area-map.ts'
import { Views } from '../data-space/copy-table.ts'
import { SharedArea } from '../data-space/shared-area.ts'
import { isOverdue } from '../tasks/watchdog.ts'
import type { FieldPlan } from './field-plan.ts'

/** A data space as the field's thread sees it. It needs no word from the main thread to know that outputs must be safe. */
export class SpaceView {
  readonly views: Views
  /** As of the last `look`. */
  isRunning = false
  /** The task that overran its watchdog. Nothing in this space drives an output after that. */
  overdueTask: string | undefined
  readonly #plan: FieldPlan
  readonly #areas: SharedArea[]

  constructor(plan: FieldPlan) {
    this.#plan = plan
    this.views = new Views(plan.buffer)
    this.#areas = plan.maps.map((map) => new SharedArea(this.views, map))
  }

  get isReleased(): boolean {
    return Atomics.load(this.views.i32, globalWord.released) === 1
  }

  area(index: number): SharedArea {
    return this.#areas[index] as SharedArea
  }

  /** A device's input always has one, since the tasks are released only after its first exchange or its timeout. */
  hasAuthor(area: number, port: number): boolean {
    const { tasks, authors } = this.#plan
    return area >= tasks.length || this.area(area).hasCycled || authors[port] === 1
  }

  look(): void {
    const { isReleased } = this
    const nowUs = Number(process.hrtime.bigint()) / 1000
    if (isReleased)
      this.overdueTask ??= this.#plan.tasks.find((task, area) => isOverdue(task, this.area(area), true, nowUs))?.name
    this.isRunning = isReleased && this.overdueTask === undefined
  }
}
