import { EventEmitter } from 'node:events'
import { setTimeout as delay } from 'node:timers/promises'
import { takingTurns } from '../../pacing/turns.ts'
import { defaultPlcSettings, type PlcSettings } from '../../protocol/parts/plc-settings.ts'
import type { Fault, PlcState, StartKind } from '../../protocol/services/plc.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { mail } from '../data-space/area-map.ts'
import { DataSpace, type LoadedProject, type Patch } from '../data-space/data-space.ts'
import type { ProgramMessage } from '../data-space/message-queue.ts'
import type { FieldIo } from '../field/field-io.ts'
import type { RetainStore } from '../retained/retain-store.ts'
import { publishEsmData } from '../tasks/statistics.ts'
import { TaskSet } from '../tasks/task-set.ts'
import { deliverPatches } from './delivery.ts'
import { Forces } from './forces.ts'
import type { Latch } from './latch.ts'
import { OnlineChange } from './online-change.ts'
import { RealTime } from './real-time.ts'
import { Recordings } from './recordings.ts'
import { carriedInto, publishedCopy, withSafeValues } from './resting-space.ts'
import { fillForStart, type Start } from './start-values.ts'

export interface PlcEvents {
  /** Another project is in place, or none. Paths may now lead elsewhere. */
  project: [project: LoadedProject | undefined]
  /** Something of `status` may have changed. */
  status: []
  /** The tasks are about to start afresh. */
  starting: [kind: StartKind]
  message: [message: ProgramMessage, task: string]
}

/** A start whose tasks are loaded, and wait for the first inputs. It is not in turn, so a stop or a change gets by. */
interface WaitingStart {
  start: Start
  cancel: AbortController
  ended: Promise<void>
}

/** A longer wait for inputs shows in status, and does not hold up the parts that come after the project. */
const applyWaitsMs = 2000
const diskWaitsMs = 1000

/** The PLC's states, and the ways between them. One change of state or project runs at a time. */
export class Controller {
  readonly events = new EventEmitter<PlcEvents>().setMaxListeners(0)
  readonly recordings = new Recordings((task) => this.inTurn(() => this.#sendRecorders(task)))
  readonly forces = new Forces()
  readonly retained: RetainStore
  readonly latch: Latch
  readonly field: FieldIo
  state: PlcState = 'Empty'
  fault: Fault | undefined
  space: DataSpace | undefined
  tasks: TaskSet | undefined
  settings = defaultPlcSettings
  readonly realTime = new RealTime()
  swapGate: { port?: string; abandon?: boolean } = {}
  readonly inTurn = takingTurns()
  /** The values as the last stop left them, before the safe ones. */
  #atStop: DataSpace | undefined
  #waiting: WaitingStart | undefined
  #change: OnlineChange | undefined
  #stopsOrdered = 0
  #isHaltedByMonitor = false
  #saving: NodeJS.Timeout | undefined
  #isShutDown = false

  constructor(retained: RetainStore, latch: Latch, field: FieldIo) {
    this.retained = retained
    this.latch = latch
    this.field = field
    field.events.on('overdue', (task) => (this.incoming ?? this.tasks)?.expire(task))
    field.events.on('report', () => this.events.emit('status'))
    this.#scheduleSaving()
  }

  /** The tasks of an online change, while they take over. */
  get incoming(): TaskSet | undefined {
    return this.#change?.incoming
  }

  get isStarting(): boolean {
    return this.#waiting !== undefined
  }

  /** Without settings, the EdgeNode says nothing of the PLC. */
  async configure(settings: PlcSettings | undefined): Promise<void> {
    const order = this.latch.declare(settings?.state)
    if (order === 'stop') this.#haltNow()
    await this.inTurn(async () => {
      const before = this.settings
      this.settings = settings ?? defaultPlcSettings
      this.#scheduleSaving()
      if (this.tasks && this.settings.realTime !== before.realTime)
        this.realTime.set(this.tasks, this.settings.realTime)
      if (order === 'stop') await this.#stop()
      if (order === 'start' && this.space && !this.tasks && !this.#waiting)
        await this.#start(this.space.project, { kind: 'warm' })
      await this.latch.stored()
      this.events.emit('status')
    })
    if (order === 'start') await this.#startedOrSlow()
  }

  /** Makes this project the one that runs. If it throws, the one before still does. */
  async apply(project: LoadedProject, abandoned: AbortSignal): Promise<void> {
    this.swapGate = { port: this.swapGate.port }
    if (this.space) await this.saveBriefly()
    // A start, stop or fault while the new tasks were being prepared spoils them, and they are made again.
    for (let isDone = false; !isDone;) {
      const { tasks } = this
      isDone = await (tasks && !tasks.isHalted
        ? this.#changeOnline(project, tasks, abandoned)
        : this.inTurn(() => this.#changeAtRest(project, abandoned)))
    }
    await Promise.all([this.#startedOrSlow(), this.saveBriefly()])
  }

  unload(): Promise<void> {
    this.#haltNow()
    return this.inTurn(async () => {
      await this.#stop()
      this.#atStop = this.fault = undefined
      this.latch.endFault(0)
      await this.field.attach(undefined)
      this.#adopt(undefined, 'Empty')
      await this.save()
    })
  }

  /** Resolves once the tasks run, or a stop or a fault has come first. */
  async start(kind: StartKind): Promise<void> {
    const stopsOrdered = this.#stopsOrdered
    await this.inTurn(async () => {
      if (!this.space) throw new CodedError('Conflict', 'the node has no control project')
      if (kind === 'hot' && this.tasks && !this.tasks.isHalted) return
      await this.#stop()
      if (kind === 'hot' && !this.#atStop)
        throw new CodedError('Conflict', 'a hot start needs an orderly stop before it; start --warm or --cold')
      if (stopsOrdered !== this.#stopsOrdered) return
      this.latch.release()
      await this.#start(this.space.project, { kind, erases: kind === 'cold' })
    })
    while (this.#waiting) await this.#waiting.ended
    await this.save()
    // A fault in the first cycles has no description until its stop has ended.
    if (this.state === 'Faulted') await this.inTurn(() => undefined)
  }

  /** A warm start that uses up one of the restarts after a fault. */
  restartAfterFault(): Promise<void> {
    return this.inTurn(async () => {
      if (!this.space || !this.latch.fault || this.latch.stop) return
      this.latch.setRestarts(this.latch.restarts + 1)
      // Otherwise a node that dies in the restart could try without end.
      await this.latch.stored()
      await this.#start(this.space.project, { kind: 'warm' }).finally(() => this.events.emit('status'))
    })
  }

  /** Resolves once the stop is stored, and each safe value is delivered or has a stated cause why not. */
  async stop(): Promise<void> {
    this.#haltNow()
    this.#stopsOrdered++
    this.latch.holdStop('command')
    await this.inTurn(() => this.#stop())
    await Promise.all([this.latch.stored(), this.field.deliverSafeValues()])
    this.events.emit('status')
  }

  /** It is not latched, since the monitor that orders it has been told to restart the runtime. */
  halt(message: string): Promise<void> {
    this.#isHaltedByMonitor = true
    this.tasks?.fail(() => ({ reason: 'Halted', message }))
    this.#isHaltedByMonitor = false
    this.#haltNow()
    return this.inTurn(() => this.#stop())
  }

  /** Stops the tasks for good. */
  async shutDown(): Promise<void> {
    this.#isShutDown = true
    clearInterval(this.#saving)
    this.#haltNow()
    await this.inTurn(() => this.#stop())
    await this.save()
  }

  /** Resolves once the retained values and the latch are stored, or status says why not. */
  async save(): Promise<void> {
    const problems = (): string => `${this.retained.problem} ${this.latch.problem}`
    const before = problems()
    await Promise.all([this.retained.save(), this.latch.stored()])
    if (before !== problems()) this.events.emit('status')
  }

  /** The same, for a caller that a slow disk must not hold up for long. */
  async saveBriefly(): Promise<void> {
    await Promise.race([this.save(), delay(diskWaitsMs, undefined, { ref: false })])
  }

  /** Has each area's writer take patches, between two of its cycles. Forces replace all others. Call it in turn. */
  async deliver(action: 'write' | 'force', patches: readonly Patch[]): Promise<void> {
    const { space, tasks } = this
    if (!space) return
    await deliverPatches(space, this, action, patches)
    if (action === 'force' || tasks) return
    // What is written while the PLC is stopped holds for a hot start too.
    for (const patch of patches) this.#atStop?.patch(patch)
    this.#atStop?.goLive()
  }

  /** The outputs go safe now, whatever is in turn. */
  #haltNow(): void {
    for (const tasks of [this.tasks, this.incoming]) tasks?.halt()
    this.#waiting?.cancel.abort()
  }

  async #startedOrSlow(): Promise<void> {
    if (this.#waiting) await Promise.race([this.#waiting.ended, delay(applyWaitsMs, undefined, { ref: false })])
  }

  async #changeAtRest(project: LoadedProject, abandoned: AbortSignal): Promise<boolean> {
    if (this.tasks?.isHalted) await this.#stop()
    if (this.tasks) return false
    const fault = this.latch.faultOf(project.hash)
    const isAnother = this.space !== undefined || (this.latch.fault !== undefined && !fault)
    const kind = this.space || this.retained.hasValuesFor(project) ? 'warm' : 'cold'
    if (fault || this.latch.stop || this.#isShutDown) await this.#rest(project, fault)
    else await this.#start(project, this.#waiting?.start ?? { kind }, abandoned)
    if (isAnother) this.latch.setRestarts(0)
    return true
  }

  async #changeOnline(project: LoadedProject, before: TaskSet, abandoned: AbortSignal): Promise<boolean> {
    this.#change = new OnlineChange(before, {
      field: this.field,
      forces: this.forces,
      retained: this.retained,
      inTurn: this.inTurn,
      gatePort: () => this.swapGate.port,
      isAbandoned: () => abandoned.aborted || this.swapGate.abandon === true,
      prepare: (tasks) => this.#prepare(tasks),
      adopt: (tasks) => {
        this.tasks = tasks
        this.latch.setRestarts(0)
        this.#adopt(tasks.space, tasks.fault ? 'Faulted' : 'Running')
        if (tasks.isHalted) void this.inTurn(() => (this.tasks === tasks ? this.#stop() : undefined))
      },
    })
    return this.#change.run(project, abandoned).finally(() => (this.#change = undefined))
  }

  /** Puts a project in place without running it. */
  async #rest(project: LoadedProject, fault?: Fault): Promise<void> {
    const space = new DataSpace(project)
    const change = this.retained.moveTo(space)
    withSafeValues(carriedInto(space, this.space, change))
    this.#atStop &&= carriedInto(new DataSpace(project), this.#atStop, change)
    this.fault = fault
    if (!fault) this.latch.endFault(this.latch.restarts)
    await this.field.attach(space)
    this.#adopt(space, fault ? 'Faulted' : 'Stopped')
  }

  async #start(project: LoadedProject, start: Start, abandoned?: AbortSignal): Promise<void> {
    if (this.#isShutDown) return
    const tasks = await TaskSet.load(new DataSpace(project), { startKind: start.kind }, abandoned)
    this.#waiting?.cancel.abort()
    this.#waiting = undefined
    this.latch.endFault(this.latch.restarts)
    if (project.fieldSources().length === 0) return this.#begin(tasks, start)

    const [cancel, ended] = [new AbortController(), Promise.withResolvers<void>()]
    const waiting = (this.#waiting = { start, cancel, ended: ended.promise })
    if (this.latch.stop || this.#isShutDown) cancel.abort()
    if (project !== this.space?.project || this.fault) await this.#rest(project)
    const conclude = async (): Promise<void> => {
      await (cancel.signal.aborted ? tasks.terminate() : this.#begin(tasks, start)).finally(() => {
        if (this.#waiting === waiting) this.#waiting = undefined
      })
      this.events.emit('status')
    }
    ended.resolve(this.field.hear(project, cancel.signal).then(() => this.inTurn(conclude)))
  }

  async #begin(tasks: TaskSet, start: Start): Promise<void> {
    const [{ space }, { kind }] = [tasks, start]
    if (this.latch.stop || this.#isShutDown) {
      await tasks.terminate()
      return this.#rest(space.project)
    }
    fillForStart(space, start, this.#atStop, this.retained)
    this.#atStop = this.fault = undefined
    this.forces.clear()
    this.recordings.markGaps()
    this.#prepare(tasks)
    const attached = this.field.attach(space, { afresh: kind !== 'hot' })
    this.tasks = tasks
    await attached
    this.events.emit('starting', kind)
    this.#adopt(space, 'Stopped', false)
    await tasks.start(kind)
    if (tasks.isHalted) return this.#stop()
    this.state = 'Running'
    this.events.emit('status')
  }

  #prepare(tasks: TaskSet): void {
    tasks.onMessage = (message, task) => this.events.emit('message', message, task)
    tasks.onFault = () => {
      const isInCharge = this.tasks === tasks || this.incoming === tasks
      if (isInCharge && !this.#isHaltedByMonitor && !this.latch.stop) this.latch.mark()
      if (this.tasks === tasks) this.state = 'Faulted'
      void this.inTurn(() => (this.tasks === tasks ? this.#stop() : undefined))
    }
    for (const handle of tasks.handles)
      handle.setRecorders(this.recordings.plansFor(handle.task.name, tasks.space.project))
    this.realTime.set(tasks, this.settings.realTime)
  }

  async #stop(): Promise<void> {
    const { tasks } = this
    this.#waiting?.cancel.abort()
    this.#waiting = undefined
    if (!tasks) return
    await tasks.stop()
    const fault = await tasks.fault
    if (fault && fault.reason !== 'Halted') this.latch.holdFault(fault, tasks.space.project.hash)
    const space = withSafeValues(publishedCopy(tasks.space))
    await Promise.all([this.field.attach(space), this.latch.stored()])
    this.tasks = undefined
    this.fault = fault
    this.#atStop = fault ? undefined : publishedCopy(tasks.space)
    this.forces.clear()
    this.#adopt(space, fault ? 'Faulted' : 'Stopped')
    await this.save()
  }

  #adopt(space: DataSpace | undefined, state: PlcState, announce = true): void {
    const isNew = space?.project !== this.space?.project
    this.space = space
    this.retained.follow(space)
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
      () => void (saving ??= this.save().finally(() => (saving = undefined))),
      this.settings.retainIntervalMs,
    )
  }
}
