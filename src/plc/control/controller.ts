import { EventEmitter } from 'node:events'
import { defaultPlcSettings, type PlcSettings } from '../../protocol/parts/plc-settings.ts'
import type { Value } from '../../protocol/ports/values.ts'
import { RpcError } from '../../protocol/service.ts'
import type { Fault, PlcState, StartKind } from '../../protocol/services/plc.ts'
import { takingTurns } from '../../protocol/turns.ts'
import { mail } from '../data-space/area-map.ts'
import { DataSpace, LoadedProject, type Patch, patchesOf } from '../data-space/data-space.ts'
import type { ProgramMessage } from '../data-space/message-queue.ts'
import { allowedCores, lockMemory, mappedFiles, unlockMemory } from '../tasks/linux.ts'
import { publishEsmData } from '../tasks/statistics.ts'
import { TaskSet, until } from '../tasks/task-set.ts'
import { Recordings } from './recordings.ts'
import { RetainStore } from './retain-store.ts'

export interface PlcEvents {
  /** Another project is in place, or none. Paths may now lead elsewhere. */
  project: [project: LoadedProject | undefined]
  /** Something of `status` may have changed. After a stop or a fault, outputs already have their safe values. */
  status: []
  /** The tasks are about to start afresh. */
  starting: [kind: StartKind]
  message: [message: ProgramMessage, task: string]
}

/** How long a swap waits for a moment at which no cycle is under way. */
const calmWithinMs = 500

/** The PLC's states, and the ways between them. One change of state or project runs at a time. */
export class Controller {
  readonly events = new EventEmitter<PlcEvents>().setMaxListeners(0)
  readonly recordings = new Recordings((task) => this.inTurn(() => this.#sendRecorders(task)))
  /** By full path. They outlast an online change, and end at a start. */
  readonly forces = new Map<string, Value>()
  readonly retained: RetainStore
  state: PlcState = 'Empty'
  fault: Fault | undefined
  space: DataSpace | undefined
  tasks: TaskSet | undefined
  settings = defaultPlcSettings
  /** Whether the tasks got SCHED_FIFO and locked memory; absent until some have run. */
  realTime: { priority: boolean; memory: boolean } | undefined
  swapGate: { port?: string; abandon?: boolean } = {}
  /** The values as the last stop left them, before the safe ones. */
  #atStop: DataSpace | undefined
  readonly inTurn = takingTurns()
  #saving: NodeJS.Timeout | undefined
  #isShutDown = false
  readonly #code = mappedFiles()

  constructor(retained: RetainStore) {
    this.retained = retained
    this.#scheduleSaving()
  }

  configure(settings: PlcSettings): Promise<void> {
    return this.inTurn(async () => {
      const before = this.settings
      this.settings = settings
      this.#scheduleSaving()
      if (this.tasks && settings.realTime !== before.realTime) this.#prioritise(this.tasks)
      if (settings.state === 'Stopped' && before.state !== 'Stopped') await this.#stop()
      if (settings.state === 'Running' && before.state !== 'Running' && this.space && !this.tasks)
        await this.#start(this.space.project, 'warm')
      this.events.emit('status')
    })
  }

  /** Makes this project the one that runs. If it throws, the one before still does. */
  async apply(project: LoadedProject): Promise<void> {
    this.swapGate = { port: this.swapGate.port }
    // A start, stop or fault while the new tasks were being prepared spoils them, and they are made again.
    while (
      !(await (this.tasks ? this.#changeOnline(project, this.tasks) : this.inTurn(() => this.#changeAtRest(project))))
    );
  }

  unload(): Promise<void> {
    return this.inTurn(async () => {
      await this.#stop()
      this.forces.clear()
      this.#atStop = this.fault = undefined
      this.#adopt(undefined, 'Empty')
    })
  }

  start(kind: StartKind): Promise<void> {
    return this.inTurn(async () => {
      if (!this.space) throw new RpcError('Conflict', 'the node has no control project')
      if (kind === 'hot' && this.tasks) return
      if (kind === 'hot' && !this.#atStop)
        throw new RpcError('Conflict', 'a hot start needs an orderly stop before it; start --warm or --cold')
      await this.#stop()
      this.settings = { ...this.settings, state: 'Running' }
      await this.#start(this.space.project, kind)
    })
  }

  stop(): Promise<void> {
    return this.inTurn(() => {
      this.settings = { ...this.settings, state: 'Stopped' }
      return this.#stop()
    })
  }

  halt(message: string): Promise<void> {
    this.tasks?.fail(() => ({ reason: 'Halted', message }))
    return this.inTurn(() => undefined)
  }

  /** Stops the tasks for good. */
  shutDown(): Promise<void> {
    this.#isShutDown = true
    clearInterval(this.#saving)
    return this.inTurn(() => this.#stop())
  }

  /** Has each area's writer take patches, between two of its cycles. Call it in turn. */
  async deliver(kind: number, patches: ReadonlyMap<number, readonly Patch[]>): Promise<void> {
    const { space, tasks } = this
    if (!space) return
    for (const [area, each] of patches) space.stage(area, each)
    const deliveries = Array.from(patches.keys(), async (area) =>
      tasks?.handles[area] ? tasks.deliver(area, kind) : space.area(area).takeMail(kind),
    )
    await Promise.all(deliveries)
    if (kind === mail.write && !tasks) this.#writeThrough([...patches.values()].flat())
  }

  /** The forces that a space can take, by area. Every area has an entry. */
  forcePatches(space: DataSpace): Map<number, Patch[]> {
    const patches = new Map(space.areas.map((_area, index): [number, Patch[]] => [index, []]))
    for (const [path, value] of this.forces) {
      try {
        for (const patch of patchesOf(space.project.directory.resolve(path), value))
          patches.get(patch.area)?.push(patch)
      } catch {
        this.forces.delete(path)
      }
    }
    return patches
  }

  /** What is written while the PLC is stopped holds for a hot start too. */
  #writeThrough(patches: readonly Patch[]): void {
    for (const patch of patches) this.#atStop?.patch(patch)
    this.#atStop?.goLive()
  }

  async #changeAtRest(project: LoadedProject): Promise<boolean> {
    if (this.tasks) return false
    if (this.settings.state === 'Running') {
      await this.#start(project, this.retained.isEmpty && !this.space ? 'cold' : 'warm')
      return true
    }
    const carried = (before: DataSpace | undefined): DataSpace => {
      const space = new DataSpace(project)
      this.retained.restore(space)
      if (before) space.carry(before)
      space.goLive()
      return space
    }
    this.#atStop &&= carried(this.#atStop)
    this.fault = undefined
    this.#adopt(this.#withSafeValues(carried(this.space)), 'Stopped')
    return true
  }

  async #changeOnline(project: LoadedProject, before: TaskSet): Promise<boolean> {
    const next = await TaskSet.load(new DataSpace(project), { before: before.space })
    try {
      for (;;) {
        await until(() => this.tasks !== before || this.swapGate.abandon === true || this.#isGateOpen())
        if (this.swapGate.abandon) throw new Error('the change was taken back before it was swapped in')
        const outcome = await this.inTurn(() => this.#swap(before, next))
        if (outcome !== 'closed') return outcome === 'swapped'
      }
    } finally {
      if (this.space !== next.space) await next.terminate()
    }
  }

  #isGateOpen(): boolean {
    const { port } = this.swapGate
    return port === undefined || this.space?.read([this.space.project.directory.find(port)])[0] === true
  }

  async #swap(before: TaskSet, next: TaskSet): Promise<'swapped' | 'spoilt' | 'closed'> {
    if (this.tasks !== before || before.fault) return 'spoilt'
    const { space } = next
    this.#prepare(next)
    await until(() => !before.handles.some((handle) => handle.isBusy), calmWithinMs)
    const own = [...space.areas.keys()].slice(next.handles.length)
    space.carry(before.space, own)
    for (const [area, patches] of this.forcePatches(space)) {
      space.stage(area, patches)
      space.area(area).takeMail(mail.force)
    }
    space.goLive(own)
    if (!this.#isGateOpen()) return 'closed'
    if (!(await next.takeOver(before))) {
      await next.terminate()
      return 'spoilt'
    }
    this.tasks = next
    this.#adopt(space, 'Running')
    return 'swapped'
  }

  async #start(project: LoadedProject, kind: StartKind): Promise<void> {
    if (this.#isShutDown) return
    const space = new DataSpace(project)
    const tasks = await TaskSet.load(space, { startKind: kind })
    // Values may have been written since the stop.
    if (this.space) await this.retained.save(this.space)
    if (kind === 'hot' && this.#atStop) space.carry(this.#atStop)
    else if (kind !== 'cold') this.retained.restore(space)
    this.#atStop = this.fault = undefined
    this.forces.clear()
    this.recordings.markGaps()
    space.goLive()
    this.#prepare(tasks)
    this.tasks = tasks
    this.events.emit('starting', kind)
    this.#adopt(space, 'Stopped', false)
    await tasks.start(kind)
    if (tasks.fault) return this.#stop()
    this.state = 'Running'
    this.events.emit('status')
  }

  #prepare(tasks: TaskSet): void {
    tasks.onMessage = (message, task) => this.events.emit('message', message, task)
    tasks.onFault = () => {
      // Outputs go safe now, and not only once the fault has been looked into.
      if (this.tasks === tasks) this.state = 'Faulted'
      void this.inTurn(() => (this.tasks === tasks ? this.#stop() : undefined))
    }
    for (const handle of tasks.handles)
      handle.setRecorders(this.recordings.plansFor(handle.task.name, tasks.space.project))
    this.#prioritise(tasks)
  }

  #prioritise({ handles, space }: TaskSet): void {
    const { realTime } = this.settings
    const cores = allowedCores()
    const granted = handles.map((handle) => handle.prioritise(realTime, cores))
    this.realTime = { priority: granted.every(Boolean), memory: realTime && lockMemory(this.#code, space.views.u8) }
    if (!realTime) unlockMemory()
  }

  async #stop(): Promise<void> {
    const { tasks } = this
    if (!tasks) return
    await tasks.stop()
    this.tasks = undefined
    this.fault = await tasks.fault
    // A task that was cut off has left half a cycle behind, so only what was published counts.
    const rest = (): DataSpace => {
      const space = new DataSpace(tasks.space.project)
      space.carry(tasks.space)
      space.areas.forEach(({ figures }, index) => figures.set(tasks.space.area(index).figures))
      space.goLive()
      return space
    }
    this.#atStop = this.fault ? undefined : rest()
    this.forces.clear()
    this.#adopt(this.#withSafeValues(rest()), this.fault ? 'Faulted' : 'Stopped')
    await this.#save()
  }

  #withSafeValues(space: DataSpace): DataSpace {
    for (const port of space.project.layout.ports) {
      if (port.safeValue === undefined) continue
      for (const patch of patchesOf({ path: port.name, port, type: port.type, offset: port.offset }, port.safeValue))
        space.patch(patch)
    }
    space.goLive()
    return space
  }

  #adopt(space: DataSpace | undefined, state: PlcState, announce = true): void {
    const isNew = space?.project !== this.space?.project
    this.space = space
    this.state = state
    if (space) publishEsmData(space, this.fault)
    if (isNew) {
      this.recordings.keepOnlyFor(space?.project)
      this.events.emit('project', space?.project)
    }
    if (announce) this.events.emit('status')
  }

  async #sendRecorders(task: string): Promise<void> {
    const { tasks } = this
    const area = tasks?.handles.findIndex((handle) => handle.task.name === task) ?? -1
    if (!tasks || area < 0) return
    tasks.handles[area]?.setRecorders(this.recordings.plansFor(task, tasks.space.project))
    await tasks.deliver(area, mail.recordings).catch(() => undefined)
  }

  #scheduleSaving(): void {
    clearInterval(this.#saving)
    let saving: Promise<unknown> | undefined
    this.#saving = setInterval(
      () => void (saving ??= this.#save().finally(() => (saving = undefined))),
      this.settings.retainIntervalMs,
    )
  }

  async #save(): Promise<void> {
    const { problem } = this.retained
    if (this.space) await this.retained.save(this.space)
    if (problem !== this.retained.problem) this.events.emit('status')
  }
}
