import type { LoggerContent } from '../../protocol/parts/logger-session.ts'
import type { TaskSample } from './table-writer.ts'

/** Old and new rings both record for a moment. A sample from further back means that the clock was set. */
const longestOverlapUs = 1_000_000

/** Keeps `consistent` true to what was recorded, over a change of the session and over samples that found no room. */
export class Continuity {
  readonly #lastTimes = new Map<string, number>()
  /** For each task that has not been sampled since a change, the longest step that is no gap. */
  #resuming = new Map<string, number | undefined>()
  readonly #gaps = new Set<string>()

  /** The session has changed. */
  resume({ sources, trigger }: LoggerContent, isSameTable: boolean): void {
    // Of a task without a cycle time, only its ring knows whether something is missing.
    const stepOf = (sampleUs?: number): number | undefined => (isSameTable ? (sampleUs ?? (trigger && 0)) : 0)
    this.#resuming = new Map(sources.map(({ task, sampleUs }) => [task, stepOf(sampleUs)]))
  }

  lose({ task }: TaskSample): void {
    this.#gaps.add(task)
  }

  /** Corrects the sample's flag. Answers false for one that was recorded already. */
  admit(sample: TaskSample): boolean {
    const { task, time } = sample
    if (this.#resuming.has(task)) {
      const [step, longest] = [time - (this.#lastTimes.get(task) ?? -Infinity), this.#resuming.get(task)]
      if (step <= 0 && -step < longestOverlapUs) return false
      if (longest !== undefined) sample.consistent = step > 0 && step <= longest
      this.#resuming.delete(task)
    }
    if (this.#gaps.delete(task)) sample.consistent = false
    this.#lastTimes.set(task, time)
    return true
  }
}
