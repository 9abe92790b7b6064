import type { TaskDefinition } from '../../ports/control-project.ts'
import { type Converter, converterOf, type LeafType } from '../../ports/variables/conversion.ts'
import { type AreaMap, figure, globalWord, mail, order, phase, word } from '../data-space/area-map.ts'
import { copy, Views } from '../data-space/copy-table.ts'
import { Recorder, type RecorderPlan } from '../data-space/recorder.ts'
import { SharedArea } from '../data-space/shared-area.ts'
import type { Feed } from '../data-space/wiring.ts'
import { cycleField } from '../languages/language.ts'
import { readClock, sleep, sleepUntil, wakeAll } from './linux.ts'
import { TaskCycle } from './task-cycle.ts'
import type { TaskPlan } from './task-plan.ts'
import { isTimed } from './watchdog.ts'

/** The values of one old task whose type changes. */
export interface Conversions {
  map: AreaMap
  /** The members and elements that stay as they are. */
  runs: Int32Array
  types: LeafType[]
  /** The index of the type and the offset, first of the old value and then of the new one. */
  steps: Int32Array
}

/** The predecessor of a task in an online change. */
export interface Handover {
  buffer: SharedArrayBuffer
  /** The old tasks that values come from. */
  sources: { map: AreaMap; runs: Int32Array }[]
  conversions: Conversions[]
  /** The wires that the change adds. Their ports are filled once, even if the task at the start has not taken over. */
  newFeeds: Feed[]
  /** The old task of the same name, whose statistics go on; and its deadlines, if it had the same trigger. */
  namesake?: { map: AreaMap; keepsRhythm: boolean }
}

/** For each instance, the tasks that must have finished a cycle before it runs; and how long it waits for that. */
export interface FirstCycle {
  awaited: number[][]
  patienceUs: number
}

export class WatchdogExpiry extends Error {}

const [now, wakeAt, began, patientUntil] = [0, 1, 2, 3]
const idlePauseUs = 1000

const wordOf = ({ words }: SharedArea, index: number): Int32Array => words.subarray(index, index + 1)

/** Answers the step that converts. A value that does not fit leaves its variable as the main thread has filled it. */
function conversionStep({ runs, types, steps }: Conversions, donor: SharedArea, area: SharedArea): () => void {
  const typeAt = (index: number): LeafType => types[steps[index] as number] as LeafType
  const converters = Array.from({ length: steps.length / 4 }, (_none, at) =>
    converterOf(typeAt(4 * at), typeAt(4 * at + 2)),
  )
  const [source, target, { work }] = [donor.views.data, area.views.data, area.map]
  const convert = (): void => {
    const slot = donor.slotOf(donor.latest())
    copy(runs, donor.views, slot, area.views, work)
    for (let at = 0; at < converters.length; at++)
      (converters[at] as Converter)(
        source,
        slot + (steps[4 * at + 1] as number),
        target,
        work + (steps[4 * at + 3] as number),
      )
  }
  // On memory that is reset afterwards, so that the code is optimised by the time it counts.
  for (let round = 0; round < 5; round++) convert()
  return convert
}

/** Keeps a task's time. Its figures live in typed arrays, since a fraction that is passed or returned is boxed. */
export class TaskLoop {
  readonly cycle: TaskCycle
  readonly #area: SharedArea
  readonly #task: TaskDefinition
  readonly #times = new Float64Array(4)
  readonly #globals: Int32Array
  readonly #wakeWords: Map<SharedArea, Int32Array>
  readonly #ownWake: Int32Array
  readonly #bounds: Float64Array
  readonly #nextRecorders: () => RecorderPlan[] | undefined
  readonly #periodUs: number
  readonly #spinUs: number
  readonly #isTimed: boolean
  #firstCycle: FirstCycle = { awaited: [], patienceUs: 0 }
  #isHolding = false

  constructor(plan: TaskPlan, latenessBoundsUs: readonly number[], nextRecorders: () => RecorderPlan[] | undefined) {
    const { trigger } = plan.task
    this.cycle = new TaskCycle(plan, (area) => {
      Atomics.add(area.words, word.wake, 1)
      wakeAll(this.#wakeWords.get(area) as Int32Array)
    })
    this.#area = this.cycle.area
    this.#task = plan.task
    this.#globals = this.#area.views.i32
    this.#wakeWords = new Map(this.cycle.areas.map((area) => [area, wordOf(area, word.wake)]))
    this.#ownWake = wordOf(this.#area, word.wake)
    this.#bounds = Float64Array.from(latenessBoundsUs)
    this.#nextRecorders = nextRecorders
    this.#periodUs = trigger.kind === 'cyclic' ? trigger.cycleTimeUs : 0
    this.#spinUs = trigger.kind === 'cyclic' ? trigger.spinUs : 0
    this.#isTimed = isTimed(plan.task)
  }

  /** Runs cycles back to back on memory that is not live yet, so that the first real one runs optimised code. */
  rehearse(cycles: number, withinMs: number): void {
    const { figures, words } = this.#area
    const end = performance.now() + withinMs
    for (let done = 0; done < cycles && performance.now() < end; done++) {
      readClock(figures, figure.due)
      words[word.events] = 1
      this.#sleep(-1)
      this.#step(true)
    }
  }

  /** Answers the order that ends the wait. */
  awaitOrder(): number {
    for (;;) {
      const seen = Atomics.load(this.#area.words, word.wake)
      const given = Atomics.load(this.#area.words, word.order)
      if (given !== order.hold) return given
      sleep(this.#ownWake, seen)
    }
  }

  /** Prepares all that it can, and answers the step that takes over from the old tasks once they have ended. */
  prepareTakeover({ buffer, sources, conversions, namesake, newFeeds }: Handover): () => void {
    const old = new Views(buffer)
    const before = namesake && new SharedArea(old, namesake.map)
    const donors = sources.map(({ map, runs }) => ({ area: new SharedArea(old, map), runs }))
    const converted = conversions.map((table) => ({ area: new SharedArea(old, table.map), table }))
    const phases = [...[...donors, ...converted].map(({ area }) => area), ...(before ? [before] : [])].map((area) =>
      wordOf(area, word.phase),
    )
    const area = this.#area
    const steps = converted.map(({ area: donor, table }) => conversionStep(table, donor, area))
    return () => {
      for (const place of phases) while (Atomics.load(place, 0) === phase.running) sleep(place, phase.running)
      for (const { area: donor, runs } of donors)
        copy(runs, old, donor.slotOf(donor.latest()), area.views, area.map.work)
      for (const step of steps) step()
      for (const { source, table } of newFeeds) this.cycle.areas[source]?.copyOut(table, area.map.work)
      if (before) area.figures.set(before.figures)
      if (!namesake?.keepsRhythm) area.figures[figure.due] = 0
    }
  }

  goLive(firstCycle: FirstCycle): void {
    this.#firstCycle = firstCycle
    this.#isHolding = firstCycle.awaited.some((areas) => areas.length > 0)
    this.takeRecorders()
    this.#area.applyForces()
    this.#area.goLive()
    this.setPhase(phase.running)
  }

  setPhase(value: number): void {
    Atomics.store(this.#area.words, word.phase, value)
    wakeAll(wordOf(this.#area, word.phase))
  }

  takeRecorders(): void {
    const { cycle } = this
    for (let plans = this.#nextRecorders(); plans; plans = this.#nextRecorders()) {
      cycle.recorders = plans.map((plan) => new Recorder(plan, cycle.area, cycle.areas))
    }
  }

  /** Cycles until it is told to end, and answers that order. */
  run(): number {
    const { words } = this.#area
    for (;;) {
      const seen = Atomics.load(words, word.wake)
      const given = Atomics.load(words, word.order)
      if (given >= order.handOver) return given
      if (Atomics.load(words, word.mail) !== mail.none) this.#takeMail()
      const isReleased = Atomics.load(this.#globals, globalWord.released) === 1
      if (this.#isHolding && isReleased && this.#waitsToBegin(seen)) continue
      if (this.#step(isReleased)) continue
      if (isReleased && this.#isTimed) this.#sleep(seen)
      else sleep(this.#ownWake, seen)
    }
  }

  /** A task that has never run waits as a whole. One that goes on after a change only leaves the instance out. */
  #waitsToBegin(seen: number): boolean {
    const { areas, held } = this.cycle
    const { awaited, patienceUs } = this.#firstCycle
    const times = this.#times
    readClock(times, now)
    if (times[patientUntil] === 0) times[patientUntil] = (times[now] as number) + patienceUs
    held.fill(0)
    for (let index = 0; index < awaited.length && (times[now] as number) < (times[patientUntil] as number); index++) {
      const sources = awaited[index] as number[]
      for (let at = 0; at < sources.length; at++) if (!areas[sources[at] as number]?.hasCycled) held[index] = 1
    }
    this.#isHolding = held.includes(1)
    if (!this.#isHolding || this.#area.figures[figure.due] !== 0) return false
    times[wakeAt] = (times[now] as number) + idlePauseUs
    sleepUntil(this.#ownWake, seen, times, wakeAt)
    return true
  }

  #takeMail(): void {
    const kind = Atomics.load(this.#area.words, word.mail)
    if (kind === mail.recordings) this.takeRecorders()
    else this.#area.takeMail(kind)
    Atomics.store(this.#area.words, word.mail, mail.none)
  }

  #sleep(seen: number): void {
    const times = this.#times
    times[wakeAt] = (this.#area.figures[figure.due] as number) - this.#spinUs
    sleepUntil(this.#ownWake, seen, times, wakeAt)
  }

  /** Runs a cycle if one is due. */
  #step(isReleased: boolean): boolean {
    const { figures, words } = this.#area
    const times = this.#times
    if (!isReleased && this.#task.trigger.kind !== 'system') return false
    readClock(times, now)
    if (this.#isTimed) {
      if (figures[figure.due] === 0) figures[figure.due] = Math.ceil(times[now] as number)
      if ((times[now] as number) < (figures[figure.due] as number) - this.#spinUs) return false
      while ((times[now] as number) < (figures[figure.due] as number)) readClock(times, now)
    } else if (Atomics.load(words, word.events) > 0) figures[figure.due] = times[now] as number
    else return false
    this.#begin()
    Atomics.add(words, word.busy, 1)
    this.cycle.run()
    readClock(times, now)
    this.#end()
    if (!this.#isHolding) Atomics.store(words, word.cycled, 1)
    Atomics.add(words, word.busy, 1)
    if (!this.#isTimed) Atomics.sub(words, word.events, 1)
    return true
  }

  #begin(): void {
    const { figures } = this.#area
    const { fields } = this.cycle
    const times = this.#times
    const period = this.#periodUs
    times[began] = times[now] as number
    times[wakeAt] = figures[figure.due] as number
    // Cycles that fell due while the task was kept waiting are counted, and not made up for.
    const missed = period > 0 ? Math.floor(((times[now] as number) - (times[wakeAt] as number)) / period) : 0
    const due = (times[wakeAt] as number) + missed * period
    figures[figure.missed] = (figures[figure.missed] as number) + missed
    figures[figure.due] = due
    fields[cycleField.dt] = (figures[figure.lastDue] === 0 ? period : due - (figures[figure.lastDue] as number)) / 1e6
    fields[cycleField.time] = due / 1000
    fields[cycleField.count] = figures[figure.cycles] as number
  }

  #end(): void {
    const { figures } = this.#area
    const { watchdogUs, thresholdUs } = this.#task
    const times = this.#times
    const period = this.#periodUs
    const ended = times[now] as number
    const due = figures[figure.due] as number
    const sinceReady = ended - (times[wakeAt] as number)
    figures[figure.lateness] = (times[began] as number) - (times[wakeAt] as number)
    figures[figure.duration] = ended - (times[began] as number)
    this.#tally(figure.lateness)
    this.#tally(figure.duration)
    let bucket = 0
    while (bucket < this.#bounds.length && (figures[figure.lateness] as number) > (this.#bounds[bucket] as number))
      bucket++
    figures[figure.histogram + bucket] = (figures[figure.histogram + bucket] as number) + 1
    figures[figure.overThreshold] =
      (figures[figure.overThreshold] as number) + (thresholdUs > 0 && sinceReady > thresholdUs ? 1 : 0)
    if (watchdogUs > 0 && sinceReady > watchdogUs && !this.cycle.muted) throw new WatchdogExpiry()
    const overrun = period > 0 ? Math.floor((ended - due) / period) : 0
    figures[figure.cycles] = (figures[figure.cycles] as number) + 1
    figures[figure.missed] = (figures[figure.missed] as number) + overrun
    figures[figure.lastDue] = due
    figures[figure.due] = period > 0 ? due + (overrun + 1) * period : ended + idlePauseUs
  }

  /** Takes the last value into its minimum, maximum and sum. */
  #tally(first: number): void {
    const { figures } = this.#area
    const value = figures[first] as number
    figures[first + 1] = figures[figure.cycles] === 0 ? value : Math.min(figures[first + 1] as number, value)
    figures[first + 2] = Math.max(figures[first + 2] as number, value)
    figures[first + 3] = (figures[first + 3] as number) + value
  }
}
