import { readValue } from '../../ports/values.ts'
import type { LoggerContent } from '../../protocol/parts/logger-session.ts'
import type { LoggedValue } from '../../protocol/services/history.ts'
import { recordHeader, type RingDescriptor, RingReader } from '../data-space/record-ring.ts'
import type { SessionRings } from './logger-service.ts'
import type { TaskSample } from './table-writer.ts'
import { compileCondition } from './trigger-condition.ts'
import { TriggerWindow } from './trigger-window.ts'

/** Turns a session's rings into the samples that are to be written. */
export class SampleSource {
  readonly #content: LoggerContent
  readonly #rings: SessionRings
  readonly #emit: (sample: TaskSample) => void
  readonly #trigger?: { holds: ReturnType<typeof compileCondition>; window: TriggerWindow }
  /** Samples that the trigger's task has not caught up with yet. */
  #early: TaskSample[] = []
  #judgedUntil = 0

  constructor(content: LoggerContent, rings: SessionRings, emit: (sample: TaskSample) => void) {
    const { trigger, sources } = content
    this.#content = content
    this.#rings = rings
    this.#emit = emit
    if (trigger)
      this.#trigger = {
        holds: compileCondition(trigger.steps),
        window: new TriggerWindow(
          sources.map(({ task }) => task),
          trigger,
          emit,
        ),
      }
  }

  /** With `isLast`, nothing is held back. */
  drain(isLast = false): void {
    // A cycle's samples are written before its operands, so in this order none of a judged cycle is left behind.
    const operands = samplesIn(this.#rings.trigger, '')
    const samples = this.#content.sources.flatMap(({ task }, index) => samplesIn(this.#rings.sources[index], task))
    if (!this.#trigger) return samples.sort(byTime).forEach(this.#emit)
    const { holds, window } = this.#trigger
    const waiting = [...this.#early, ...samples].sort(byTime)
    let next = 0
    const offerBefore = (time: number): void => {
      for (; next < waiting.length && (waiting[next] as TaskSample).time < time; next++)
        window.offer(waiting[next] as TaskSample)
    }
    for (const { time, values } of operands) {
      offerBefore(time)
      window.judge(holds((variable) => values[variable] ?? 0))
      this.#judgedUntil = time
    }
    offerBefore(isLast ? Infinity : Math.max(this.#judgedUntil + 1, (Date.now() - longestHoldMs) * 1000))
    this.#early = waiting.slice(next)
  }
}

const longestHoldMs = 2000
const byTime = (a: TaskSample, b: TaskSample): number => a.time - b.time

function samplesIn(ring: RingDescriptor | undefined, task: string): TaskSample[] {
  const samples: TaskSample[] = []
  if (!ring) return samples
  new RingReader(ring).drain((view, at) => {
    samples.push({
      task,
      time: view.getFloat64(at + recordHeader.timestampUs, true),
      consistent: view.getFloat64(at + recordHeader.afterGap, true) === 0,
      values: ring.fields.map(({ type, offset }) => readValue(type, view, at + offset) as LoggedValue),
    })
  })
  return samples
}
