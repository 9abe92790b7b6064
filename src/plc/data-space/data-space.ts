import type { ControlProject } from '../../ports/control-project.ts'
import { layOut, type Layout, type PlacedVariable, type Port, shortName } from '../../ports/layout.ts'
import { overlaps, PortDirectory, type PortRef } from '../../ports/port-directory.ts'
import { PortError } from '../../ports/port-error.ts'
import { sizeOf } from '../../ports/types.ts'
import { readValue, type Value, viewOf, writeValue } from '../../ports/values.ts'
import { type Declared, declaredIn, initialAreas, settableVariables } from '../../ports/variables/variables.ts'
import { deviceFigure, mapAreas, maxMailRuns, neverValid, word } from './area-map.ts'
import { copy, type Move, runsOf, Views } from './copy-table.ts'
import { SharedArea } from './shared-area.ts'
import { carriedRuns, identityOf, type Wire } from './wiring.ts'

/** Bytes for a place in an area. */
export interface Patch {
  area: number
  offset: number
  bytes: Uint8Array
}

/** How fresh a device's inputs are. A force on its `Quality` port does not change it. */
export interface LinkState {
  isUp: boolean
  /** When its inputs last arrived, in milliseconds since 1970. Absent if they never have. */
  heardAt?: number
}

const pageBytes = 65_536

/** A project, with all that follows from it. */
export class LoadedProject {
  readonly hash: string
  readonly definition: ControlProject
  readonly layout: Layout
  readonly directory: PortDirectory
  readonly wires: Wire[]
  /** Each area's bytes at a cold start. */
  readonly initial: Uint8Array[]
  /** Those of program instances, and the channels that no real device sets, by name. */
  readonly variables: ReadonlyMap<string, PlacedVariable>
  readonly declared: Declared[]
  /** By the devices' full names. */
  readonly deviceAreas: ReadonlyMap<string, number>
  readonly #wiresByEnd: Map<string, Wire[]>
  readonly #indices: Map<string, number>

  constructor(hash: string, definition: ControlProject) {
    this.hash = hash
    this.definition = definition
    this.layout = layOut(definition)
    this.directory = new PortDirectory(this.layout.ports)
    this.wires = definition.connectors.map(({ startPort, endPort }) => ({
      start: this.directory.resolve(startPort),
      end: this.directory.resolve(endPort),
    }))
    this.#wiresByEnd = Map.groupBy(this.wires, ({ end }) => end.port.name)
    this.#indices = new Map(this.layout.ports.map(({ name }, index) => [name, index]))
    this.initial = initialAreas(this.layout)
    this.variables = new Map(settableVariables(definition, this.layout).map((variable) => [variable.name, variable]))
    this.deviceAreas = new Map(
      this.layout.areas.flatMap(({ kind, name }, area) => (kind === 'device' ? [[name, area]] : [])),
    )
    this.declared = declaredIn(definition, this.layout, this.initial)
  }

  initialValue({ port, type, offset }: PortRef): Value {
    return readValue(type, viewOf(this.initial[port.area] ?? new Uint8Array()), offset)
  }

  /** Its place among the ports of the layout, or -1. */
  indexOf({ name }: Port): number {
    return this.#indices.get(name) ?? -1
  }

  /** The real devices that these wires start at. */
  fieldSources(wires: readonly Wire[] = this.wires): string[] {
    const wired = new Set(wires.map(({ start }) => start.port.instance))
    return this.definition.devices.flatMap(({ name, isSimulated }) => (!isSimulated && wired.has(name) ? [name] : []))
  }

  /** The wires that the other project lacks. */
  wiresNewSince(before: LoadedProject): Wire[] {
    const keyOf = ({ start, end }: Wire): string =>
      `${start.path} ${end.path} ${identityOf(start.port)} ${identityOf(end.port)}`
    const known = new Set(before.wires.map(keyOf))
    return this.wires.filter((wire) => !known.has(keyOf(wire)))
  }

  /** Why a write to it would not last, if it would not. */
  whyReadOnly(ref: PortRef): string | undefined {
    const wire = this.#wiresByEnd.get(ref.port.name)?.find(({ end }) => overlaps(end, ref))
    if (wire) return `it is fed by ${shortName(wire.start.path)}`
    const { kind } = this.layout.areas[ref.port.area] ?? {}
    if (kind === 'system') return 'it is a system variable'
    const device = this.definition.devices.find(({ name }) => name === ref.port.instance)
    return device && !device.isSimulated && ref.port.direction === 'out' ? 'its device sets it' : undefined
  }
}

export function patchesOf({ port, type, offset }: PortRef, value: unknown): Patch[] {
  const bytes = new Uint8Array(sizeOf(type))
  const runs: Move[] = []
  writeValue(type, viewOf(bytes), 0, value, (at, length) => runs.push({ from: at, to: at, length }))
  const joined = runsOf(runs)
  return Array.from({ length: joined.length / 3 }, (_none, index) => {
    const [at = 0, , length = 0] = joined.subarray(3 * index)
    return { area: port.area, offset: offset + at, bytes: bytes.subarray(at, at + length) }
  })
}

/** The values of one project, in memory that all threads share. An online change makes a new one. */
export class DataSpace {
  readonly project: LoadedProject
  /** Structured Text runs as WebAssembly, directly on this memory. */
  readonly memory: WebAssembly.Memory | undefined
  readonly buffer: SharedArrayBuffer
  readonly views: Views
  readonly areas: SharedArea[]
  /** By port: 1 where its value has an author although its task has not finished a cycle in this space. */
  readonly authors: Uint8Array
  /** By port: 0, or the mark of an input for which its device has no valid value. See `neverValid`. */
  readonly marks: Float64Array
  /** What inputs of devices are until a value arrives, in place of their initial values. */
  inputs: readonly Patch[] = []

  constructor(project: LoadedProject) {
    const { maps, bytes } = mapAreas(project.layout.areas.map(({ size }) => size))
    const pages = Math.ceil(bytes / pageBytes)
    const needsMemory = project.definition.programs.some(({ language }) => language === 'st')
    this.project = project
    this.memory = needsMemory ? new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true }) : undefined
    this.buffer = (this.memory?.buffer as SharedArrayBuffer | undefined) ?? new SharedArrayBuffer(bytes)
    this.views = new Views(this.buffer)
    this.areas = maps.map((map) => new SharedArea(this.views, map))
    this.authors = new Uint8Array(new SharedArrayBuffer(project.layout.ports.length))
    this.marks = new Float64Array(new SharedArrayBuffer(8 * project.layout.ports.length))
    this.reset()
  }

  area(index: number): SharedArea {
    return this.areas[index] as SharedArea
  }

  /** The inputs that their devices do not deliver, each with the time of its last valid value. */
  unreadInputs(): { port: Port; validAt: number | undefined }[] {
    const { deviceAreas, layout } = this.project
    if (!deviceAreas.values().some((area) => this.area(area).figures[deviceFigure.markedInputs])) return []
    return layout.ports.flatMap((port, index) => {
      const mark = this.marks[index]
      return mark ? { port, validAt: mark === neverValid ? undefined : mark } : []
    })
  }

  /** By a device's full name. */
  linkOf(device: string): LinkState | undefined {
    const area = this.project.deviceAreas.get(device)
    if (area === undefined) return undefined
    const { figures } = this.area(area)
    return { isUp: figures[deviceFigure.isUp] === 1, heardAt: figures[deviceFigure.heardAt] || undefined }
  }

  /** Back to initial values, with nothing published. Only while no task runs. */
  reset(): void {
    this.areas.forEach((area, index) => {
      this.views.u8.set(this.project.initial[index] ?? [], area.map.work)
      area.figures.fill(0)
      area.words.fill(0, word.mail)
      Atomics.store(area.words, word.live, 0)
    })
  }

  /** Only where no task owns the area. */
  patch({ area, offset, bytes }: Patch): void {
    this.views.u8.set(bytes, this.area(area).map.work + offset)
  }

  /** Takes over the published values of the same name and type. */
  carry(before: DataSpace, areas: Iterable<number> = this.areas.keys()): void {
    const runsFor = carriedRuns(before.project.layout, this.project.layout)
    for (const area of areas) {
      for (const { source, runs } of runsFor(area))
        copy(runs, new Views(before.area(source).snapshot().buffer), 0, this.views, this.area(area).map.work)
    }
  }

  goLive(areas: Iterable<number> = this.areas.keys()): void {
    for (const index of areas) this.area(index).goLive()
  }

  /** Whether logic has computed a task's port, or a person has set it. Otherwise it only holds its initial value. */
  hasAuthor(port: Port): boolean {
    return this.area(port.area).hasCycled || this.authors[this.project.indexOf(port)] === 1
  }

  markAuthored(port: Port): void {
    this.authors[this.project.indexOf(port)] = 1
  }

  /** Goes with `carry`. */
  carryAuthors(before: DataSpace): void {
    const authored = before.project.layout.ports.filter((port) => port.task !== undefined && before.hasAuthor(port))
    const known = new Set(authored.map(identityOf))
    for (const port of this.project.layout.ports) if (known.has(identityOf(port))) this.markAuthored(port)
  }

  /** The values of one area come from one cycle. */
  read(refs: readonly (PortRef | undefined)[]): (Value | undefined)[] {
    const spans = new Map<number, { from: number; to: number; view?: DataView }>()
    for (const ref of refs) {
      if (!ref) continue
      const span = spans.get(ref.port.area) ?? { from: ref.offset, to: 0 }
      span.from = Math.min(span.from, ref.offset)
      span.to = Math.max(span.to, ref.offset + sizeOf(ref.type))
      spans.set(ref.port.area, span)
    }
    for (const [area, span] of spans) span.view = viewOf(this.area(area).snapshot(span.from, span.to))
    return refs.map((ref) => {
      const span = ref && spans.get(ref.port.area)
      return span?.view && ref && readValue(ref.type, span.view, ref.offset - span.from)
    })
  }

  /** Puts patches where the area's writer will look for them. */
  stage(index: number, patches: readonly Patch[]): void {
    const { map, words } = this.area(index)
    const spans: [from: number, to: number][] = []
    for (const { offset, bytes } of patches) this.views.u8.set(bytes, map.mailValues + offset)
    for (const { offset, bytes } of patches.toSorted((a, b) => a.offset - b.offset)) {
      const last = spans.at(-1)
      if (last && offset <= last[1]) last[1] = Math.max(last[1], offset + bytes.length)
      else spans.push([offset, offset + bytes.length])
    }
    if (spans.length > maxMailRuns)
      throw new PortError('Invalid', `at most ${maxMailRuns} separate values of one task can be set at once`)
    this.views.i32.set(
      spans.flatMap(([from, to]) => [from, to - from]),
      map.mailRuns >> 2,
    )
    Atomics.store(words, word.mailRuns, spans.length)
  }
}
