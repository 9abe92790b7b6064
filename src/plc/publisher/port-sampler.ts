import { esmDataName } from '../../ports/layout.ts'
import { PortDirectory, type PortRef } from '../../ports/port-directory.ts'
import { sizeOf } from '../../ports/types.ts'
import { type Selection, selectionLimit, selectVariables } from '../../ports/variable-selection.ts'
import type { Finding } from '../../protocol/report.ts'
import { namedAtMost } from '../../resources/named-at-most.ts'
import type { LoadedProject } from '../data-space/data-space.ts'
import type { Plc } from '../plc.ts'
import type { Qualities } from '../quality/qualities.ts'
import { publishEsmData } from '../tasks/statistics.ts'
import type { Catalog, Mark, Sample } from './thread-services.ts'

interface Plan {
  project: LoadedProject | undefined
  catalog: Catalog
  spans: { area: number; from: number; to: number }[]
  /** The variables of each port, with their places in the catalog. */
  ports: Map<string, { whole: PortRef[]; variables: { ref: PortRef; index: number }[] }>
}

let lastCatalogId = 0

function findingsOf({ unmatched, isCut }: Selection): Finding[] {
  if (isCut) return [{ severity: 'error', reason: 'Invalid', message: `${selectionLimit}; list fewer` }]
  const missing = unmatched.filter((path) => !path.includes('*'))
  const message = `the project that runs on the node lacks ${namedAtMost(missing, 5)}; all else is published`
  return missing.length > 0 ? [{ severity: 'error', reason: 'VariableMissing', message }] : []
}

function planFor(project: LoadedProject | undefined, patterns: readonly string[]): Plan {
  const selection = selectVariables(project?.directory ?? new PortDirectory([]), patterns)
  const { refs } = selection
  const spans = Array.from(
    Map.groupBy(refs, ({ port }) => port.area),
    ([area, own]) => ({
      area,
      from: own.reduce((least, { offset }) => Math.min(least, offset), Infinity),
      to: own.reduce((most, { offset, type }) => Math.max(most, offset + sizeOf(type)), 0),
    }),
  )
  const places = new Map(spans.map(({ area, from }, span) => [area, { span, from }]))
  const ports: Plan['ports'] = new Map()
  const variables = refs.map((ref, index) => {
    const { path, port, type, offset } = ref
    const { span = 0, from = 0 } = places.get(port.area) ?? {}
    const whole = [{ path: port.name, port, type: port.type, offset: port.offset }]
    if (!ports.has(port.name)) ports.set(port.name, { whole, variables: [] })
    ports.get(port.name)?.variables.push({ ref, index })
    const canBeWritten = !project?.whyReadOnly(ref)
    return { path, port: { name: port.name }, type, span, offset: offset - from, canBeWritten }
  })
  return { project, spans, ports, catalog: { id: ++lastCatalogId, variables, findings: findingsOf(selection) } }
}

/** All that a publisher costs the PLC's main thread: it copies bytes and judges qualities, and decodes nothing. */
export class PortSampler {
  readonly #plc: Plc
  readonly #qualities: Qualities
  readonly #patterns: readonly string[]
  #plan: Plan | undefined

  constructor(plc: Plc, qualities: Qualities, patterns: readonly string[]) {
    this.#plc = plc
    this.#qualities = qualities
    this.#patterns = patterns
  }

  take(knownCatalog: number | undefined): Sample {
    const { space, fault } = this.#plc.controller
    if (!this.#plan || this.#plan.project !== space?.project) this.#plan = planFor(space?.project, this.#patterns)
    const { catalog, spans, ports } = this.#plan
    if (space && ports.has(esmDataName)) publishEsmData(space, fault)
    return {
      time: Date.now(),
      catalog: catalog.id === knownCatalog ? undefined : catalog,
      spans: space ? spans.map(({ area, from, to }) => space.area(area).snapshot(from, to)) : [],
      marks: this.#marks(this.#plan),
    }
  }

  #marks({ project, ports }: Plan): Mark[] {
    const { state, forces } = this.#plc.controller
    const findFlaw = this.#qualities.flawFinder()
    const forcedPorts = new Set(forces.keys().map((path) => project?.directory.find(path)?.port.name))
    const marks: Mark[] = []
    for (const [name, { whole, variables }] of ports) {
      // A subscriber takes silence for a steady value, so it must hear that no program computes this one any more.
      const isAtRest = state !== 'Running' && whole[0]?.port.task !== undefined
      if (!isAtRest && !forcedPorts.has(name) && !findFlaw(whole)) continue
      for (const { ref, index } of variables) {
        const flaw = findFlaw([ref])
        if (flaw) marks.push([index, flaw.grade, flaw.sourceTime])
        else if (isAtRest) marks.push([index, 'stale'])
        else if (forcedPorts.has(name) && this.#qualities.of([ref])[0]?.grade === 'forced')
          marks.push([index, 'forced'])
      }
    }
    return marks
  }
}
