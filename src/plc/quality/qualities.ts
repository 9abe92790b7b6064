import { fullName, type Port } from '../../ports/layout.ts'
import type { PortRef } from '../../ports/port-directory.ts'
import { combine, type Flaw, flawOf, good, type Quality, type QualityPart } from '../../ports/quality.ts'
import { sizeOf } from '../../ports/types.ts'
import { type IoSettings, qualityPortsOf } from '../../protocol/parts/io-device.ts'
import type { Feature } from '../../runtime/host-context.ts'
import type { Wire } from '../data-space/wiring.ts'
import { type Plc, plc } from '../plc.ts'
import { type LinkFlaws, LinkHistory } from './link-history.ts'

/** Bytes of a port, counted as its offset is. */
interface Span {
  port: Port
  from: number
  to: number
}

/** All that qualities follow from, as it stands at one read. */
interface Situation extends LinkFlaws {
  /** The full names of outputs whose device has not taken their value. */
  undelivered: ReadonlySet<string>
  /** By port. */
  forces: ReadonlyMap<string, PortRef[]>
}

/** What follows from the project alone. */
interface Wiring {
  project: unknown
  byEnd: Map<string, Wire[]>
  /** Their full names. */
  qualityPorts: Set<string>
}

const endOf = ({ offset, type }: PortRef): number => offset + sizeOf(type)
const spanOf = (ref: PortRef): Span => ({ port: ref.port, from: ref.offset, to: endOf(ref) })
const touches = (ref: PortRef, { from, to }: Span): boolean => ref.offset < to && from < endOf(ref)

/**
 * The one place that decides the quality of a value. It begins at a device's channel and follows wires, and it does not
 * pass through a program. Ask right after reading the values.
 */
export class Qualities {
  readonly #plc: Plc
  readonly #history: LinkHistory
  #wiring: Wiring | undefined

  constructor(plc: Plc) {
    this.#plc = plc
    this.#history = new LinkHistory(plc)
  }

  of(refs: readonly (PortRef | undefined)[]): Quality[] {
    const now = this.#situation()
    return refs.map((ref) => (ref ? this.#ofSpan(spanOf(ref), now) : good))
  }

  /** Judges values that are each made of some refs. It costs next to nothing while every device is well. */
  flawFinder(): (refs: readonly (PortRef | undefined)[]) => Flaw | undefined {
    const now = this.#situation()
    if (now.outages.size + now.aftermaths.size + now.undelivered.size === 0) return () => undefined
    const partOf = (span: Span): QualityPart => ({ ...span, quality: this.#ofSpan(span, now) })
    return (refs) => flawOf(combine(refs.flatMap((ref) => (ref ? partOf(spanOf(ref)) : []))))
  }

  #situation(): Situation {
    const { project, controller } = this.#plc
    const forced = Array.from(controller.forces.keys()).flatMap((path) => project?.directory.find(path) ?? [])
    const failed = controller.field.report.devices.flatMap(({ undelivered, refused }) => [...undelivered, ...refused])
    return {
      ...this.#history.look(),
      undelivered: new Set(failed.map(({ channel }) => fullName(channel))),
      forces: Map.groupBy(forced, ({ port }) => port.name),
    }
  }

  #currentWiring(): Wiring {
    const { project } = this.#plc
    if (this.#wiring && this.#wiring.project === project) return this.#wiring
    const qualityPorts = project?.definition.devices.flatMap(({ name, settings }) =>
      qualityPortsOf(settings as IoSettings).map((port) => `${name}.${port}`),
    )
    const byEnd = Map.groupBy(project?.wires ?? [], ({ end }) => end.port.name)
    return (this.#wiring = { project, byEnd, qualityPorts: new Set(qualityPorts) })
  }

  #isChannel({ task, instance, name }: Port): boolean {
    return task === undefined && instance !== '' && !this.#currentWiring().qualityPorts.has(name)
  }

  #wiresInto(port: Port): Wire[] {
    // Outputs then hold their safe values, and not what their wires bring.
    if (this.#isChannel(port) && this.#plc.controller.state !== 'Running') return []
    return this.#currentWiring().byEnd.get(port.name) ?? []
  }

  /** Cuts the span wherever a force or a wire begins or ends, so that each piece has one source. */
  #ofSpan(span: Span, now: Situation): Quality {
    const { port, from, to } = span
    const device = port.instance
    if (this.#isChannel(port) && port.direction === 'in' && (now.outages.has(device) || now.undelivered.has(port.name)))
      return { grade: 'undelivered', device }
    const forces = now.forces.get(port.name)?.filter((ref) => touches(ref, span)) ?? []
    const wires = this.#wiresInto(port).filter(({ end }) => touches(end, span))
    if (forces.length + wires.length === 0) return this.#atSource(port, now)

    const edges = [...forces, ...wires.map(({ end }) => end)].flatMap((ref) => [ref.offset, endOf(ref)])
    const cuts = [...new Set(edges.filter((edge) => edge > from && edge < to))].sort((a, b) => a - b)
    const parts = [from, ...cuts].flatMap((at, index): QualityPart[] => {
      const piece = { port, from: at, to: cuts[index] ?? to }
      const wire = wires.find(({ end }) => touches(end, piece))
      if (forces.some((ref) => touches(ref, piece))) return [{ ...piece, quality: { grade: 'forced' } }]
      return wire ? this.#throughWire(wire, piece, now) : [{ ...piece, quality: this.#atSource(port, now) }]
    })
    return combine(parts.map((part) => ({ from: part.from - from, to: part.to - from, quality: part.quality })))
  }

  #atSource(port: Port, now: Situation): Quality {
    if (!this.#isChannel(port) || port.direction !== 'out') return good
    const device = port.instance
    const flaw = now.outages.get(port.name) ?? now.outages.get(device)
    return flaw ?? { grade: 'good', device, sourceTime: this.#plc.linkOf(device).heardAt }
  }

  /** A wire between elementary types may convert, and any other copies byte for byte. */
  #throughWire({ start, end }: Wire, { port, from, to }: Span, now: Situation): QualityPart[] {
    const shift = start.offset - end.offset
    const source =
      end.type.kind === 'elementary' ? spanOf(start) : { port: start.port, from: from + shift, to: to + shift }
    const quality = this.#isChannel(start.port) ? this.#ofSpan(source, now) : good
    return (quality.parts ?? [{ from: 0, to: to - from, quality }]).map((part) => ({
      from: from + part.from,
      to: from + part.to,
      quality: this.#delivered(part.quality, start.port, port, now),
    }))
  }

  /** What is left of a channel's quality in the port that it feeds. */
  #delivered(quality: Quality, source: Port, { task = '' }: Port, now: Situation): Quality {
    if (quality.grade === 'forced') return good
    const aftermath = [source.name, quality.device ?? '']
      .map((name) => now.aftermaths.get(name))
      .find((each) => each?.endsAt.has(task))
    if (quality.grade === 'good' && aftermath) return aftermath.flaw
    const { stoppedAt = Infinity } = this.#history
    if ((quality.sourceTime ?? 0) <= stoppedAt) return quality
    // Nothing has reached the port since the stop, not even a zero.
    return { ...quality, grade: quality.grade === 'zeroed' ? 'stale' : quality.grade, sourceTime: stoppedAt }
  }
}

export const qualities: Feature<Qualities> = async (context) => new Qualities(await context.use(plc))
