import type { Fault } from '../../protocol/services/plc.ts'
import { word } from '../data-space/area-map.ts'
import { convert, copy, Views } from '../data-space/copy-table.ts'
import { MessageQueue } from '../data-space/message-queue.ts'
import { Recorder } from '../data-space/recorder.ts'
import { SharedArea } from '../data-space/shared-area.ts'
import type { Feed } from '../data-space/wiring.ts'
import type { Hook, LoadedProgram, ProgramHost, ProgramInstance } from '../languages/language.ts'
import { loaderOf } from '../languages/loaders.ts'
import type { TaskPlan } from './task-plan.ts'

/** A program's mistake, in its author's terms. */
export type ProgramFailure = Pick<Fault, 'instance' | 'program' | 'line' | 'message'>

const maxPendingEvents = 1000

/** What a task does in one cycle. It knows no clock, so a thread and a test in virtual time run the same code. */
export class TaskCycle {
  readonly area: SharedArea
  readonly areas: SharedArea[]
  /** Indexed by `cycleField`. */
  readonly fields = new Float64Array(3)
  recorders: Recorder[] = []
  /** Events and messages of programs go nowhere. */
  muted = false
  /** By instance: 1 while it is left out, since what it reads has not been computed yet. */
  readonly held: Uint8Array
  readonly #plan: TaskPlan
  readonly #programs = new Map<string, LoadedProgram>()
  readonly #instances: ProgramInstance[] = []
  readonly #wake: (area: SharedArea) => void

  constructor(plan: TaskPlan, wake: (area: SharedArea) => void) {
    const views = new Views(plan.buffer)
    this.#plan = plan
    this.#wake = wake
    this.held = new Uint8Array(plan.instances.length)
    this.areas = plan.maps.map((map) => new SharedArea(views, map))
    this.area = this.areas[plan.area] as SharedArea
  }

  async load({ isVirtual = false } = {}): Promise<void> {
    const { programs, instances, memory, buffer } = this.#plan
    const messages = new MessageQueue(this.area)
    const host: ProgramHost = {
      cycle: this.fields,
      memory,
      isVirtual,
      raise: (event) => this.#raise(event),
      post: (kind, name, message, severity, json) => this.muted || messages.post(kind, name, message, severity, json),
    }
    for (const program of programs)
      this.#programs.set(program.name, (await loaderOf(program.language)).load(program, host))
    instances.forEach(({ name, program, offset, size }, index) => {
      this.area.words[word.instance] = index
      const block = new Uint8Array(buffer, this.area.map.work + offset, size)
      this.#instances.push((this.#programs.get(program) as LoadedProgram).instantiate(name, block))
    })
  }

  run(): void {
    const { area, areas, recorders } = this
    const { feeds, instances } = this.#plan
    const { views, map, words } = area
    for (let index = 0; index < feeds.length; index++) {
      const { source, table } = feeds[index] as Feed
      ;(areas[source] as SharedArea).feed(table, map.work)
    }
    for (let index = 0; index < instances.length; index++) {
      if (this.held[index] === 1) continue
      const { runs, conversions } = (instances[index] as TaskPlan['instances'][number]).inputs
      words[word.instance] = index
      copy(runs, views, map.work, views, map.work)
      convert(conversions, views, map.work, map.work)
      area.applyForces()
      ;(this.#instances[index] as ProgramInstance).execute()
    }
    words[word.instance] = -1
    area.applyForces()
    area.publish()
    for (let index = 0; index < recorders.length; index++) (recorders[index] as Recorder).record()
  }

  hook(name: Hook, startKind?: string): void {
    this.#each((instance) => instance.hook?.(name, startKind))
  }

  reset(): void {
    this.#each((instance) => instance.reset?.())
  }

  /** For an error that any of the methods above threw. */
  explain(error: unknown): ProgramFailure {
    const running = this.#plan.instances[this.area.words[word.instance] as number]
    const explained = this.#programs.get(running?.program ?? '')?.explain(error) ?? { message: String(error) }
    return { instance: running?.name, program: running?.program, ...explained }
  }

  #each(act: (instance: ProgramInstance) => void): void {
    this.#instances.forEach((instance, index) => {
      this.area.words[word.instance] = index
      act(instance)
    })
    this.area.words[word.instance] = -1
  }

  #raise(event: string): boolean {
    const targets = this.#plan.userEvents.get(event)
    if (!targets) return false
    for (let index = 0; index < targets.length && !this.muted; index++) {
      const target = this.areas[targets[index] as number] as SharedArea
      if (Atomics.load(target.words, word.events) < maxPendingEvents) Atomics.add(target.words, word.events, 1)
      this.#wake(target)
    }
    return true
  }
}
