import { setTimeout as delay } from 'node:timers/promises'
import type { SystemEvent } from '../../ports/control-project.ts'
import { PortError } from '../../ports/port-error.ts'
import type { ValueChange } from '../../ports/variables/value-change.ts'
import type { Fault, StartKind } from '../../protocol/services/plc.ts'
import { globalWord, mail, order, phase, word } from '../data-space/area-map.ts'
import { DataSpace } from '../data-space/data-space.ts'
import type { ProgramMessage } from '../data-space/message-queue.ts'
import { awaitedTasks } from './first-cycles.ts'
import { donorsToOthers, handovers } from './handovers.ts'
import { monotonicUs } from './linux.ts'
import { MemoryWatch } from './memory-watch.ts'
import { TaskHandle, outOfMemory } from './task-handle.ts'
import { isOverdue } from './watchdog.ts'

/** For hooks and event tasks whose watchdog is off. */
const stepLimitMs = 10_000
/** How long an instance waits for the first cycle of a task that it reads. */
const patienceMs = { start: 10_000, change: 1000 }
const watchEveryMs = { least: 5, most: 50 }

/** Answers whether it came true in time. The tasks signal nothing, since that would take a lock. */
export async function until(isDone: () => boolean, limitMs = Infinity): Promise<boolean> {
  for (const end = performance.now() + limitMs; !isDone(); await delay(1)) if (performance.now() > end) return false
  return true
}

/** The threads of one data space, from their loading to their end. */
export class TaskSet {
  readonly space: DataSpace
  readonly handles: TaskHandle[]
  /** The first fault. */
  fault: Promise<Fault> | undefined
  onFault: () => void = () => undefined
  onMessage: (message: ProgramMessage, task: string) => void = () => undefined
  /** It has been told to stop, and begins no more cycles. */
  isHalted = false
  /** Until an online change has used them: each task's values at the end of its rehearsal. */
  rehearsed: Uint8Array[] = []
  #timer: NodeJS.Timeout | undefined
  #memory: MemoryWatch | undefined
  readonly #hoarders = new Set<TaskHandle>()

  /** Rejects with a `LoadFailure`. `before` is what it will take over from. */
  static async load(
    space: DataSpace,
    from: { startKind: StartKind } | { before: DataSpace; change: ValueChange },
    abandoned?: AbortSignal,
  ): Promise<TaskSet> {
    const set = new TaskSet(space)
    const handoverOf = 'before' in from ? handovers(from.before, space, from.change) : undefined
    const startKind = 'startKind' in from ? from.startKind : undefined
    if ('before' in from) space.carryAuthors(from.before)
    const awaited = awaitedTasks(space, 'before' in from ? from.before.project : undefined)
    const patienceUs = 1000 * (startKind ? patienceMs.start : patienceMs.change)
    const results = await Promise.allSettled(
      set.handles.map((handle, index) => {
        const firstCycle = {
          awaited: handle.task.instances.map(({ name }) => [...(awaited.get(name) ?? [])]),
          patienceUs,
        }
        return handle.load({ startKind, firstCycle, handover: handoverOf?.(index) }, abandoned)
      }),
    )
    const failed = results.find((result) => result.status === 'rejected')
    if (failed) {
      await set.terminate()
      throw failed.reason
    }
    if ('before' in from) set.rehearsed = set.handles.map(({ area }) => area.snapshot())
    space.reset()
    set.#syncClock()
    return set
  }

  private constructor(space: DataSpace) {
    this.space = space
    this.handles = space.project.definition.tasks.map((_task, index) => new TaskHandle(space, index))
    for (const handle of this.handles) handle.onFault = (fault) => this.fail(() => fault)
  }

  get isReleased(): boolean {
    return Atomics.load(this.space.views.i32, globalWord.released) === 1
  }

  /** No cycle begins from now on, and the outputs go safe. `stop` does the rest. */
  halt(): void {
    this.isHalted = true
    this.#release(false)
  }

  /** Another thread has seen this task overrun its watchdog. */
  expire(task: string): void {
    this.#tick()
    const handle = this.handles.find((each) => each.task.name === task)
    if (handle && !this.fault) this.fail(() => handle.overdue())
  }

  /** Stops new cycles at once, and tells of the first fault. */
  fail(describe: () => Fault | Promise<Fault>): void {
    this.halt()
    const described = Promise.try(describe)
    if (this.fault) return
    this.fault = described
    this.onFault()
  }

  async start(kind: StartKind): Promise<void> {
    this.#watch()
    for (const handle of this.handles) handle.tell(order.start)
    await this.#awaitAll(this.handles, (handle) => handle.phase !== phase.loading)
    if (!this.fault) await this.#runEvent(`${kind}Start`)
    if (!this.fault) this.#release(true)
  }

  /** Each task passes its values and its next deadline on between two cycles. Answers false if `before` faulted. */
  async takeOver(before: TaskSet): Promise<boolean> {
    const haveEnded = (handles: readonly TaskHandle[]): Promise<boolean> =>
      until(() => before.fault !== undefined || handles.every((handle) => handle.phase >= phase.ended))
    // A fast task that is to take an instance from a slow one goes on cycling until that one is done.
    const donors = donorsToOthers(before.space, this.space)
    const slowDonors = before.handles.filter((handle, area) => donors.has(area) && handle.isBusy)
    for (const handle of slowDonors) handle.tell(order.handOver)
    await haveEnded(slowDonors)
    if (before.fault) return false
    this.#release(true)
    for (const handle of this.handles) handle.tell(order.takeOver)
    for (const handle of before.handles) handle.tell(order.handOver)
    this.#watch()
    await haveEnded(before.handles)
    if (before.fault) return false
    await until(() => this.handles.every((handle) => handle.phase !== phase.loading), stepLimitMs)
    await this.#awaitAll(this.handles, (handle) => handle.phase !== phase.loading)
    for (const old of before.handles) {
      this.handles
        .find(({ task }) => task.name === old.task.name && task.trigger.kind === 'user')
        ?.raise(Atomics.load(old.area.words, word.events))
    }
    void before.#dismiss()
    return true
  }

  /** Lets running cycles end, and runs the tasks of the stop or the exception event. */
  async stop(): Promise<void> {
    this.halt()
    await this.fault
    await this.#awaitAll(this.handles, (handle) => !handle.isBusy)
    const hadFault = this.fault !== undefined
    await this.#runEvent(hadFault ? 'exception' : 'stop')
    for (const handle of this.handles) handle.tell(hadFault ? order.handOver : order.stop)
    await this.#awaitAll(this.handles, (handle) => handle.phase !== phase.running)
    await this.#dismiss()
  }

  async terminate(): Promise<void> {
    this.halt()
    clearInterval(this.#timer)
    await Promise.all(this.handles.map((handle) => handle.terminate()))
  }

  /** Has a task carry out what is staged for it, between two of its cycles. */
  async deliver(area: number, kind: number): Promise<void> {
    const handle = this.handles[area] as TaskHandle
    const isTaken = (): boolean => Atomics.load(handle.area.words, word.mail) === mail.none
    Atomics.store(handle.area.words, word.mail, kind)
    handle.wake()
    await until(() => isTaken() || this.fault !== undefined, stepLimitMs)
    if (Atomics.compareExchange(handle.area.words, word.mail, kind, mail.none) === mail.none) return
    throw new PortError('Unavailable', `the task ${handle.task.name} did not finish its cycle`)
  }

  async #dismiss(): Promise<void> {
    clearInterval(this.#timer)
    this.#drainMessages()
    await Promise.all(this.handles.map((handle) => handle.dismiss()))
  }

  #release(released: boolean): void {
    if (released && this.isHalted) return
    Atomics.store(this.space.views.i32, globalWord.released, Number(released))
    if (released) for (const handle of this.handles) handle.wake()
  }

  async #runEvent(event: SystemEvent): Promise<void> {
    const tasks = this.handles.filter(({ task: { trigger } }) => trigger.kind === 'system' && trigger.event === event)
    for (const handle of tasks.sort((a, b) => a.task.priority - b.task.priority)) {
      handle.raise()
      await this.#awaitAll(
        [handle],
        () => Atomics.load(handle.area.words, word.events) === 0 || handle.phase !== phase.running,
      )
    }
  }

  async #awaitAll(handles: readonly TaskHandle[], isDone: (handle: TaskHandle) => boolean): Promise<void> {
    const settle = async (handle: TaskHandle): Promise<void> => {
      const isOver = (): boolean => isDone(handle) || handle.threadId === undefined
      if (await until(isOver, handle.task.watchdogUs / 1000 || stepLimitMs)) return
      const aborted = handle.abort(handle.overdue())
      this.fail(() => aborted)
      await aborted
    }
    await Promise.all(handles.map(settle))
    // A thread's word of its failure is a message, which may still be on its way.
    if (handles.some((handle) => handle.phase === phase.failed)) await until(() => this.fault !== undefined, 1000)
  }

  #watch(): void {
    this.#memory = new MemoryWatch()
    const shortest = Math.min(...this.handles.map(({ task }) => task.watchdogUs / 4000 || Infinity))
    this.#timer = setInterval(() => this.#tick(), Math.max(watchEveryMs.least, Math.min(watchEveryMs.most, shortest)))
  }

  #tick(): void {
    this.#drainMessages()
    this.#syncClock()
    this.#memory?.look(this.handles, (handle) => this.#abortHoarder(handle))
    if (this.fault) return
    const now = monotonicUs()
    const first = this.handles.find(({ task, area }) => isOverdue(task, area, this.isReleased, now))
    if (!first) return
    // A task that only waits is the victim of a busy one that outranks it on its core.
    const rivals = this.handles.filter(
      (handle) => handle.isBusy && handle.task.esm === first.task.esm && handle.task.priority <= first.task.priority,
    )
    const culprit = rivals.sort((a, b) => a.task.priority - b.task.priority)[0] ?? first
    const { reason, message } = first.overdue()
    this.fail(() =>
      culprit.abort({
        reason,
        message: culprit === first ? message : `it kept the task ${first.task.name} waiting, where ${message}`,
      }),
    )
  }

  #abortHoarder(handle: TaskHandle): void {
    if (this.#hoarders.has(handle)) return
    this.#hoarders.add(handle)
    this.fail(() => handle.abort(outOfMemory))
  }

  #drainMessages(): void {
    for (const handle of this.handles)
      for (const message of handle.messages.drain()) this.onMessage(message, handle.task.name)
  }

  /** Follows a clock that is set, and otherwise stands still, so that timestamps are whole cycles apart. */
  #syncClock(): void {
    const numbers = new Float64Array(this.space.buffer, 0, 2)
    numbers[globalWord.clockOffset] = wallClockOffsetUs()
  }
}

let clockOffsetUs = 0

function wallClockOffsetUs(): number {
  const before = monotonicUs()
  const measured = Math.round(Date.now() * 1000 - before)
  if (Math.abs(measured - clockOffsetUs) > 20_000 && monotonicUs() - before < 1000) clockOffsetUs = measured
  return clockOffsetUs
}
