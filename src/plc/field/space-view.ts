import { globalWord } from '../data-space/area-map.ts'
import { Views } from '../data-space/copy-table.ts'
import { SharedArea } from '../data-space/shared-area.ts'
import { isOverdue, isTimed } from '../tasks/watchdog.ts'
import type { DevicePlan, FieldPlan } from './field-plan.ts'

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

  /**
   * Whether the port at a wire's start may drive an output. A device's input always may, since the tasks are released
   * only after its first exchange or its timeout. What a timed task computed before a change counts only for a wire that
   * it fed then, since the change may have given that task its inputs too.
   */
  hasAuthor({ start, author }: DevicePlan['wires'][number], wasFed: boolean): boolean {
    const task = this.#plan.tasks[start.port.area]
    if (!task || this.area(start.port.area).hasCycled) return true
    return this.#plan.authors[author] === 1 && (wasFed || !isTimed(task))
  }

  look(): void {
    const { isReleased } = this
    const nowUs = Number(process.hrtime.bigint()) / 1000
    if (isReleased)
      this.overdueTask ??= this.#plan.tasks.find((task, area) => isOverdue(task, this.area(area), true, nowUs))?.name
    this.isRunning = isReleased && this.overdueTask === undefined
  }
}
