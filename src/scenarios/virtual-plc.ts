import { mail, word } from '../plc/data-space/area-map.ts'
import { DataSpace, type LoadedProject, type Patch, patchesOf } from '../plc/data-space/data-space.ts'
import { MessageQueue } from '../plc/data-space/message-queue.ts'
import { type Feed, feedsOf, variablesOf } from '../plc/data-space/wiring.ts'
import { cycleField, type Hook } from '../plc/languages/language.ts'
import { TaskCycle } from '../plc/tasks/task-cycle.ts'
import { planTask } from '../plc/tasks/task-plan.ts'
import type { SystemEvent, TaskDefinition } from '../ports/control-project.ts'
import { shortName } from '../ports/layout.ts'
import { sizeOf } from '../ports/types.ts'
import { type Value, readValue } from '../ports/values.ts'
import type { StartKind } from '../protocol/services/plc.ts'
import type { Condition } from './conditions.ts'

/** Indices of the figures by which another thread follows a run. `task` is -1 outside programs. */
export const progressField = { timeUs: 0, entries: 1, task: 2, step: 3, count: 4 } as const

const idlePeriodUs = 1000
/** Event tasks that raise each other would otherwise keep the clock from moving. */
const maxEventsAtOnce = 1000

interface VirtualTask {
  index: number
  definition: TaskDefinition
  cycle: TaskCycle
  messages: MessageQueue
  /** 0 for an event task. */
  periodUs: number
  dueUs: number
  lastUs?: number
  count: number
}

/** Runs a project's tasks one cycle after another, on a clock that moves only between cycles. */
export class VirtualPlc {
  /** Why the PLC has stopped, if it has. */
  fault: string | undefined
  readonly #project: LoadedProject
  readonly #progress: Float64Array
  readonly #devices: { area: number; feeds: Feed[] }[]
  #space: DataSpace
  /** Highest priority first. */
  #tasks: VirtualTask[] = []
  #eventsWait = false

  constructor(project: LoadedProject, progress: Float64Array) {
    this.#project = project
    this.#progress = progress
    this.#space = new DataSpace(project)
    this.#devices = project.layout.areas.flatMap(({ kind }, area) =>
      kind === 'device' ? [{ area, feeds: feedsOf(project.wires, area) }] : [],
    )
  }

  get nowUs(): number {
    return this.#progress[progressField.timeUs] as number
  }

  /** Stops what runs, and starts afresh. */
  async start(kind: StartKind): Promise<void> {
    if (!this.fault) this.#stop()
    if (this.fault && kind === 'hot') return
    const before = this.#space
    this.fault = undefined
    this.#space = new DataSpace(this.#project)
    if (kind === 'hot') this.#space.carry(before)
    for (const { area, offset, type, retain } of kind === 'warm' ? variablesOf(this.#project.layout) : [])
      if (retain) this.#space.patch({ area, offset, bytes: before.area(area).snapshot(offset, offset + sizeOf(type)) })
    this.#space.goLive()
    await this.#load()
    this.#hook('initialize')
    this.#hook('start', kind)
    if (!this.fault) this.#runSystemEvent(`${kind}Start`)
    this.#settle()
  }

  read({ area, offset, type }: Condition): Value {
    const shared = this.#space.area(area)
    return readValue(type, shared.views.data, shared.slotOf(shared.latest()) + offset)
  }

  write(patches: readonly Patch[]): void {
    this.#deliver(mail.write, patches)
  }

  /** Replaces all forces. */
  force(patches: readonly Patch[]): void {
    this.#deliver(mail.force, patches)
  }

  raise(event: string): void {
    for (const task of this.#tasks) {
      const { trigger } = task.definition
      if (trigger.kind === 'user' && trigger.event === event && !this.fault) this.#run(task)
    }
    this.#settle()
  }

  /** Runs the cycles that fall due from now until just before the time is up, or until `isOver` after one of them. */
  advance(durationUs: number, isOver: () => boolean): void {
    const endUs = this.nowUs + durationUs
    while (!this.fault) {
      let next: VirtualTask | undefined
      for (const task of this.#tasks) if (task.dueUs < (next?.dueUs ?? endUs)) next = task
      if (!next) break
      this.#progress[progressField.timeUs] = next.dueUs
      next.dueUs += next.periodUs
      this.#run(next)
      this.#settle()
      if (this.fault || isOver()) return
    }
    this.#progress[progressField.timeUs] = endUs
  }

  async #load(): Promise<void> {
    this.#tasks = this.#project.definition.tasks.map((definition, index) => {
      const { trigger } = definition
      const cycle = new TaskCycle(planTask(this.#space, index), () => (this.#eventsWait = true))
      const periodUs = trigger.kind === 'cyclic' ? trigger.cycleTimeUs : trigger.kind === 'idle' ? idlePeriodUs : 0
      const dueUs = periodUs > 0 ? this.nowUs : Infinity
      return { index, definition, cycle, messages: new MessageQueue(cycle.area), periodUs, dueUs, count: 0 }
    })
    const rank = ({ definition }: VirtualTask): number =>
      definition.trigger.kind === 'idle' ? 1e6 : definition.priority
    this.#tasks.sort((a, b) => rank(a) - rank(b))
    for (const task of this.#tasks) {
      this.#enter(task)
      task.cycle.fields[cycleField.time] = this.nowUs / 1000
      try {
        await task.cycle.load({ isVirtual: true })
      } catch (error) {
        this.#tasks = []
        this.#fail(task, error)
      }
    }
  }

  #stop(): void {
    this.#runSystemEvent('stop')
    this.#hook('stop')
    this.#hook('dispose')
  }

  #deliver(kind: number, patches: readonly Patch[]): void {
    this.#space.areas.forEach((area, index) => {
      this.#space.stage(
        index,
        patches.filter((patch) => patch.area === index),
      )
      area.takeMail(kind)
    })
    this.#settle()
  }

  #enter({ index }: VirtualTask): void {
    this.#progress[progressField.task] = index
    this.#progress[progressField.entries] = (this.#progress[progressField.entries] as number) + 1
  }

  #hook(name: Hook, startKind?: StartKind): void {
    for (const task of this.#tasks) {
      if (this.fault) return
      this.#enter(task)
      try {
        task.cycle.hook(name, startKind)
        task.cycle.area.publish()
      } catch (error) {
        this.#fail(task, error)
      }
    }
  }

  #run(task: VirtualTask): void {
    const { cycle, messages, lastUs, periodUs } = task
    const { nowUs } = this
    cycle.fields[cycleField.dt] = (lastUs === undefined ? periodUs : nowUs - lastUs) / 1e6
    cycle.fields[cycleField.time] = nowUs / 1000
    cycle.fields[cycleField.count] = task.count++
    task.lastUs = nowUs
    this.#enter(task)
    try {
      cycle.run()
    } catch (error) {
      this.#fail(task, error)
    }
    // Nobody listens, but a program must not find its queue full.
    if (cycle.area.words[word.messagesWritten] !== cycle.area.words[word.messagesRead]) Array.from(messages.drain())
  }

  #runSystemEvent(event: SystemEvent): void {
    for (const task of this.#tasks) {
      const { trigger } = task.definition
      if (trigger.kind === 'system' && trigger.event === event) this.#run(task)
    }
  }

  /** Serves the events that programs have raised, and hands outputs to the devices. */
  #settle(): void {
    for (let served = 0; this.#eventsWait && !this.fault && served < maxEventsAtOnce; served++) {
      const task = this.#tasks.find(({ cycle }) => (cycle.area.words[word.events] as number) > 0)
      this.#eventsWait = task !== undefined
      if (!task) break
      Atomics.sub(task.cycle.area.words, word.events, 1)
      this.#run(task)
    }
    if (this.fault) return
    for (const { area, feeds } of this.#devices) {
      const device = this.#space.area(area)
      for (const { source, table } of feeds) this.#space.area(source).feed(table, device.map.work)
      device.applyForces()
      device.publish()
    }
  }

  #fail({ cycle, definition }: VirtualTask, error: unknown): void {
    if (this.fault) return
    const { instance, program, line, message } = cycle.explain(error)
    const place = instance ? `${shortName(instance)} (Program ${program}${line ? `, line ${line}` : ''})` : 'a program'
    this.fault = `${place} faulted in the task ${definition.name}: ${message}`
    this.#runSystemEvent('exception')
    // As on a node, the half-run cycle does not count, and forces end.
    const rest = new DataSpace(this.#project)
    rest.carry(this.#space)
    for (const port of this.#project.layout.ports) {
      const ref = { path: port.name, port, type: port.type, offset: port.offset }
      for (const patch of port.safeValue === undefined ? [] : patchesOf(ref, port.safeValue)) rest.patch(patch)
    }
    rest.goLive()
    this.#space = rest
  }
}
