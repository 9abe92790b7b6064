import { isDeepStrictEqual } from 'node:util'
import { esmDataName, type Port, shortName } from '../protocol/ports/layout.ts'
import type { PortRef } from '../protocol/ports/port-directory.ts'
import { PortError } from '../protocol/ports/port-error.ts'
import { checkedValue, type Value, viewOf, writeValue } from '../protocol/ports/values.ts'
import type { Finding } from '../protocol/report.ts'
import { RpcError } from '../protocol/service.ts'
import type { Assignment, PlcStatus, TaskStatistics } from '../protocol/services/plc.ts'
import type { Feature } from '../runtime/host-context.ts'
import { Controller } from './control/controller.ts'
import type { Recording, RecordingOptions } from './control/recordings.ts'
import { RetainStore } from './control/retain-store.ts'
import { mail } from './data-space/area-map.ts'
import { DataSpace, LoadedProject, type Patch, patchesOf } from './data-space/data-space.ts'
import { SharedArea } from './data-space/shared-area.ts'
import { feedsOf, copyTableOf } from './data-space/wiring.ts'
import { publishEsmData, statisticsOf } from './tasks/statistics.ts'

/** Paths that were resolved once, and again after each online change. */
export interface Reader {
  /** In the order of the paths, with `undefined` for one that leads nowhere at present. */
  readonly refs: readonly (PortRef | undefined)[]
  /** The values of one task come from one cycle. */
  read(): (Value | undefined)[]
}

/** The ports of an IoDevice. Both calls are quick, and neither waits for a task. Offsets are those of its block. */
export interface DevicePorts {
  /** What `fill` stores in the `out` ports reaches the tasks together. Others keep their values. */
  setInputs(fill: (block: DataView) => void): void
  /** A copy of the block in which the `in` ports hold what the field is to get now: forced, safe or wired values. */
  outputs(): DataView
}

/** How fresh a device's inputs are. A force on its `Quality` port does not change it. */
export interface LinkState {
  isUp: boolean
  /** When its inputs last arrived, in milliseconds since 1970. Absent if they never have. */
  heardAt?: number
}

const esmDataEveryMs = 100

/** The PLC, for other code in its process. Whatever takes a path throws `PortError`. */
export class Plc {
  readonly controller: Controller
  readonly events: Controller['events']
  /** What others find wrong with the resources of the project, such as a device's lost link; by source. */
  readonly findings = new Map<string, Finding[]>()
  readonly links = new Map<string, LinkState>()
  #esmTimer: NodeJS.Timeout | undefined

  constructor(controller: Controller) {
    this.controller = controller
    this.events = controller.events
    this.events.on('project', (project) => {
      clearInterval(this.#esmTimer)
      if (project?.wires.some(({ start }) => start.port.name === esmDataName)) this.#keepEsmDataFresh()
    })
  }

  get project(): LoadedProject | undefined {
    return this.controller.space?.project
  }

  status(): PlcStatus {
    const { state, fault, forces } = this.controller
    return {
      state,
      fault,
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
    const isSimulated = this.project?.definition.devices.some((each) => each.name === device && each.isSimulated)
    return isSimulated ? { isUp: true } : (this.links.get(device) ?? { isUp: false })
  }

  setFindings(source: string, findings: Finding[]): void {
    if (isDeepStrictEqual(this.findings.get(source) ?? [], findings)) return
    this.findings.set(source, findings)
    this.events.emit('status')
  }

  resolve(path: string, visible?: (port: Port) => boolean): PortRef {
    if (!this.project) throw new PortError('Unavailable', 'the node has no control project')
    return this.project.directory.resolve(path, visible)
  }

  /** The values of one task come from one cycle. */
  read(refs: readonly (PortRef | undefined)[]): (Value | undefined)[] {
    const { space, fault } = this.controller
    if (space && refs.some((ref) => ref?.port.name === esmDataName)) publishEsmData(space, fault)
    return space?.read(refs) ?? refs.map(() => undefined)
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
  write(values: readonly Assignment[]): Promise<void> {
    return this.controller.inTurn(() => {
      const patches = values.flatMap((value) => this.checkWrite(value))
      return this.controller.deliver(
        mail.write,
        Map.groupBy(patches, ({ area }) => area),
      )
    })
  }

  force(values: readonly Assignment[]): Promise<void> {
    return this.#changeForces((forces) => {
      if (!this.controller.tasks) throw new PortError('Conflict', 'ports can be forced only while the PLC runs')
      const checked = values.map(({ path, value }) => {
        const ref = this.resolve(path, ({ name }) => name !== esmDataName)
        return [ref.path, checkedValue(ref.type, value)] as const
      })
      for (const [path, value] of checked) forces.set(path, value)
    })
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
    if (!handles?.length) throw new RpcError('NotFound', `no running task has userEvent "${event}"`)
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

  /** Call it anew after each change of the project, since offsets may move. */
  device(name: string): DevicePorts {
    const { controller, project } = this
    const index = project?.layout.areas.findIndex((area) => area.kind === 'device' && area.name === name) ?? -1
    const looped = project?.wires.filter(({ start, end }) => start.port.area === index && end.port.area === index)
    const feeds = [...feedsOf(project?.wires ?? [], index), { source: index, table: copyTableOf(looped ?? []) }]
    const ports = project?.layout.ports.filter(({ area, safeValue }) => area === index && safeValue !== undefined) ?? []
    const size = project?.layout.areas[index]?.size ?? 0
    const current = (): DataSpace | undefined => (controller.space?.project === project ? controller.space : undefined)
    const publish = (area: SharedArea): void => {
      area.applyForces()
      area.publish()
    }
    return {
      setInputs(fill) {
        const area = current()?.area(index)
        if (!area) return
        fill(new DataView(area.views.u8.buffer, area.map.work, size))
        publish(area)
      },
      outputs() {
        const space = current()
        if (space && controller.state === 'Running') {
          for (const { source, table } of feeds) space.area(source).feed(table, space.area(index).map.work)
          publish(space.area(index))
        }
        const block = viewOf(space?.area(index).snapshot() ?? new Uint8Array(size))
        if (controller.state !== 'Running' || !space)
          for (const { type, offset, safeValue } of ports) writeValue(type, block, offset, safeValue)
        return block
      },
    }
  }

  #changeForces(change: (forces: Map<string, Value>) => void): Promise<void> {
    const { controller } = this
    return controller.inTurn(async () => {
      change(controller.forces)
      if (controller.space) await controller.deliver(mail.force, controller.forcePatches(controller.space))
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
  const controller = new Controller(await RetainStore.open(context.options.dataDir))
  context.onClose(() => controller.shutDown())
  return new Plc(controller)
}
