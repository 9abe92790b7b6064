import { allowedCores, lockMemory, mappedFiles, unlockMemory } from '../tasks/linux.ts'
import type { TaskSet } from '../tasks/task-set.ts'

/** Asks Linux for SCHED_FIFO and locked memory on behalf of the tasks. */
export class RealTime {
  /** What they got; absent until some have run. */
  granted: { priority: boolean; memory: boolean } | undefined
  readonly #code = mappedFiles()

  set({ handles, space }: TaskSet, isWanted: boolean): void {
    const cores = allowedCores()
    const priority = handles.map((handle) => handle.prioritise(isWanted, cores)).every(Boolean)
    this.granted = { priority, memory: isWanted && lockMemory(this.#code, space.views.u8) }
    if (!isWanted) unlockMemory()
  }
}
