import { isDeepStrictEqual } from 'node:util'
import { describeFailures } from '../field/failure-text.ts'
import { Allowance } from '../pacing/allowance.ts'
import { esmDataName, type Port, shortName } from '../ports/layout.ts'
import type { PortRef } from '../ports/port-directory.ts'
import { PortError } from '../ports/port-error.ts'
import { checkedValue, type Value } from '../ports/values.ts'
import type { Assignment, PlcStatus, TaskStatistics } from '../protocol/services/plc.ts'
import { CodedError } from '../resources/coded-error.ts'
import type { Feature } from '../runtime/host-context.ts'
import { Controller } from './control/controller.ts'
import { Latch } from './control/latch.ts'
import type { Recording, RecordingOptions } from './control/recordings.ts'
import { DataSpace, type LinkState, LoadedProject, type Patch, patchesOf } from './data-space/data-space.ts'
import { FieldIo } from './field/field-io.ts'
import { GitDifferences } from './retained/git-differences.ts'
import { RetainStore } from './retained/retain-store.ts'
import { publishEsmData, statisticsOf } from './tasks/statistics.ts'

/** Paths that were resolved once, and again after each online change. */
export interface Reader {
  /** In the order of the paths, with `undefined` for one that leads nowhere at present. */
  readonly refs: readonly (PortRef | undefined)[]
  /** The values of one task come from one cycle. */
  read(): (Value | undefined)[]
}

const esmDataEveryMs = 100
const maxDifferencesListed = 1000

/** The PLC, for other code in its process. Whatever takes a path throws `PortError`. */
export class Plc {
  readonly controller: Controller
  readonly events: Controller['events']
  readonly differences: GitDifferences
  readonly #promptSaves = new Allowance(20, 10_000)
  #esmTimer: NodeJS.Timeout | undefined

  constructor(controller: Controller) {
    this.controller = controller
    this.events = controller.events
    this.differences = new GitDifferences(controller)
    this.events.on('project', (project) => {
      clearInterval(this.#esmTimer)
      if (project?.wires.some(({ start }) => start.port.name === esmDataName)) this.#keepEsmDataFresh()
    })
  }

  get project(): LoadedProject | undefined {
    return this.controller.space?.project
  }

  /** `differences` are the present ones, unless given. */
  status(differences = this.differences.list()): PlcStatus {
    const { state, fault, forces, field, latch } = this.controller
    const { awaited, undelivered } = field.report
    return {
      state,
      fault,
      waitingFor: awaited.length > 0 ? awaited : undefined,
      undelivered: undelivered.length > 0 ? undelivered : undefined,
      differences: differences.length > 0 ? differences.slice(0, maxDifferencesListed) : undefined,
      declaredState: latch.declared,
      projectHash: this.project?.hash,
      forced: Array.from(forces, ([path, value]) => ({ path, value })),
    }
  }

  statistics(): TaskStatistics[] {
    const { space, tasks } = this.controller
    return space ? statisticsOf(space, (area) => tasks?.handles[area]?.threadId) : []
  }

  /** By a device's full name. A simulated device is always up. */
  linkOf(device: string): LinkState {
    return this.#takingOver?.linkOf(device) ?? this.controller.space?.linkOf(device) ?? { isUp: false }
  }

  unreadInputs(): ReturnType<DataSpace['unreadInputs']> {
    return (this.#takingOver ?? this.controller.space)?.unreadInputs() ?? []
  }

  resolve(path: string, visible?: (port: Port) => boolean): PortRef {
    if (!this.project) throw new PortError('Unavailable', 'the node has no control project')
    return this.project.directory.resolve(path, visible)
  }

  /** The values of one task come from one cycle. */
  read(refs: readonly (PortRef | undefined)[]): (Value | undefined)[] {
    const { space, fault } = this.controller
    if (space && refs.some((ref) => ref?.port.name === esmDataName)) publishEsmData(space, fault)
    const values = space?.read(refs) ?? refs.map(() => undefined)
    const next = this.#takingOver
    if (!next) return values
    const moved = refs.map((ref) => {
      const found = ref && ref.port.name !== esmDataName ? next.project.directory.find(ref.path) : undefined
      return found && next.area(found.port.area).isLive && isDeepStrictEqual(found.type, ref?.type) ? found : undefined
    })
    return next.read(moved).map((value, index) => value ?? values[index])
  }

  reader(paths: readonly string[]): Reader {
    let known: { project: LoadedProject | undefined; refs: (PortRef | undefined)[] } | undefined
    const refs = (): (PortRef | undefined)[] => {
      const { project } = this
      if (!known || known.project !== project)
        known = { project, refs: paths.map((path) => project?.directory.find(path)) }
      return known.refs
    }
    return {
      get refs() {
        return refs()
      },
      read: () => this.read(refs()),
    }
  }

  /** Throws what `write` would. */
  checkWrite({ path, value }: Assignment): Patch[] {
    const ref = this.resolve(path)
    const obstacle = this.project?.whyReadOnly(ref)
    if (obstacle) throw new PortError('Forbidden', `${shortName(ref.path)} cannot be written, since ${obstacle}`)
    return patchesOf(ref, value)
  }

  /** Checks all, then writes all. Resolves once they have landed, between two cycles, and can be read back. */
  async write(values: readonly Assignment[]): Promise<void> {
    const ports = await this.controller.inTurn(async () => {
      const patches = values.flatMap((value) => this.checkWrite(value))
      const written = values.map(({ path }) => this.resolve(path).port)
      for (const port of written) this.differences.noteWrite(port)
      await this.controller.deliver('write', patches)
      for (const port of written) this.controller.space?.markAuthored(port)
      return written
    })
    await this.#storeWritten(ports)
  }

  async force(values: readonly Assignment[]): Promise<void> {
    let ports: Port[] = []
    await this.#changeForces((forces) => {
      if (!this.controller.tasks) throw new PortError('Conflict', 'ports can be forced only while the PLC runs')
      const checked = values.map(({ path, value }) => {
        const ref = this.resolve(path, ({ name }) => name !== esmDataName)
        return [ref, checkedValue(ref.type, value)] as const
      })
      for (const [{ path }, value] of checked) forces.set(path, value)
      ports = checked.map(([{ port }]) => port)
      for (const port of ports) this.differences.noteWrite(port)
    })
    await this.#storeWritten(ports)
  }

  /** Without paths it releases all. */
  unforce(paths?: readonly string[]): Promise<void> {
    return this.#changeForces((forces) => {
      for (const path of paths?.map((each) => this.resolve(each).path) ?? [...forces.keys()]) forces.delete(path)
    })
  }

  raise(event: string): void {
    const handles = this.controller.tasks?.handles.filter(
      ({ task: { trigger } }) => trigger.kind === 'user' && trigger.event === event,
    )
    if (!handles?.length) throw new CodedError('NotFound', `no running task has userEvent "${event}"`)
    for (const handle of handles) handle.raise()
  }

  record(options: RecordingOptions): Recording {
    const refs = options.paths.map((path) => this.resolve(path))
    if (refs.some(({ port }) => port.name === esmDataName)) this.#keepEsmDataFresh()
    return this.controller.recordings.add(
      options,
      refs.map(({ type }) => type),
    )
  }

  /** While a slow task finishes its last cycle of the old project, the others already publish in the new space. */
  get #takingOver(): DataSpace | undefined {
    const { incoming } = this.controller
    return incoming?.isReleased ? incoming.space : undefined
  }

  /** A setpoint that was confirmed should outlast a power cut. A stream of writes waits for the interval, to spare the disk. */
  async #storeWritten(ports: readonly Port[]): Promise<void> {
    if (ports.some(({ retain }) => retain) && this.#promptSaves.take()) await this.controller.saveBriefly()
  }

  #changeForces(change: (forces: Map<string, Value>) => void): Promise<void> {
    const { controller } = this
    return controller.inTurn(async () => {
      change(controller.forces)
      if (controller.space) await controller.deliver('force', controller.forces.patchesFor(controller.space))
      this.events.emit('status')
    })
  }

  #keepEsmDataFresh(): void {
    const { controller } = this
    clearInterval(this.#esmTimer)
    this.#esmTimer = setInterval(
      () => controller.space && publishEsmData(controller.space, controller.fault),
      esmDataEveryMs,
    ).unref()
  }
}

export const plc: Feature<Plc> = async (context) => {
  const { dataDir } = context.options
  const [retained, latch, field] = await Promise.all([
    RetainStore.open(dataDir),
    Latch.open(dataDir),
    FieldIo.open(context),
  ])
  const controller = new Controller(retained, latch, field)
  context.onClose(async () => {
    await controller.shutDown()
    await field.close()
    const { undelivered } = field.report
    if (undelivered.length > 0)
      context.log.error(
        { outputs: describeFailures(undelivered) },
        'safe values were not delivered before the shutdown',
      )
  })
  return new Plc(controller)
}
