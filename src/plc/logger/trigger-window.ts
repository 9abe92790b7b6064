import type { TaskSample } from './table-writer.ts'

interface TaskWindow {
  earlier: TaskSample[]
  /** How many more samples the last trigger lets through. */
  remaining: number
  /** A sample was left out since the last one that went through. */
  skipped: boolean
}

/** Lets through the samples around each trigger: of every task, some before it and some after it. */
export class TriggerWindow {
  readonly #preCycles: number
  readonly #postCycles: number
  readonly #windows: Map<string, TaskWindow>
  readonly #emit: (sample: TaskSample) => void
  #holds = false

  /** Without `postCycles`, recording never stops once it has begun. */
  constructor(
    tasks: Iterable<string>,
    cycles: { preCycles: number; postCycles?: number },
    emit: (sample: TaskSample) => void,
  ) {
    this.#preCycles = cycles.preCycles
    this.#postCycles = cycles.postCycles ?? Infinity
    this.#windows = new Map(Array.from(tasks, (task) => [task, { earlier: [], remaining: 0, skipped: false }]))
    this.#emit = emit
  }

  /** Call it before offering the samples of the same cycle. While it holds, they count neither as before nor as after. */
  judge(holds: boolean): void {
    this.#holds = holds
    if (!holds) return
    for (const window of this.#windows.values()) {
      for (const sample of window.earlier.splice(0)) this.#pass(window, sample)
      window.remaining = this.#postCycles
    }
  }

  offer(sample: TaskSample): void {
    const window = this.#windows.get(sample.task)
    if (!window) return
    if (this.#holds) return this.#pass(window, sample)
    if (window.remaining > 0) {
      window.remaining--
      return this.#pass(window, sample)
    }
    if (window.earlier.push(sample) > this.#preCycles) {
      window.earlier.shift()
      window.skipped = true
    }
  }

  #pass(window: TaskWindow, sample: TaskSample): void {
    this.#emit(window.skipped ? { ...sample, consistent: false } : sample)
    window.skipped = false
  }
}
