import { fullName } from '../../ports/layout.ts'
import type { Flaw } from '../../ports/quality.ts'
import type { IoSettings } from '../../protocol/parts/io-device.ts'
import type { LostDevice } from '../../protocol/services/plc.ts'
import type { Plc } from '../plc.ts'
import { isTimed } from '../tasks/watchdog.ts'

/** A flaw that is over at the device, and lives on in each task that has not taken the new inputs yet. */
interface Aftermath {
  flaw: Flaw
  /** By task, the count of cycles at which it has. */
  endsAt: Map<string, number>
}

/** By the full name of a device, or of a single input. */
export interface LinkFlaws {
  outages: ReadonlyMap<string, Flaw>
  aftermaths: ReadonlyMap<string, Aftermath>
}

function flawAt(plc: Plc, device: string, sourceTime: number | undefined): Flaw {
  if (sourceTime === undefined) return { grade: 'noData', device }
  const settings = plc.project?.definition.devices.find(({ name }) => name === device)?.settings as
    | IoSettings
    | undefined
  return { grade: settings?.onLinkLoss === 'zero' ? 'zeroed' : 'stale', device, sourceTime }
}

/** The devices that do not answer now, with the flaw of their inputs. */
function outagesOf(plc: Plc): Map<string, Flaw> {
  const outages = new Map<string, Flaw>()
  for (const { name: device } of plc.project?.definition.devices ?? []) {
    const { isUp, heardAt } = plc.linkOf(device)
    if (!isUp) outages.set(device, flawAt(plc, device, heardAt))
  }
  return outages
}

function unreadOf(plc: Plc): [string, Flaw][] {
  return plc
    .unreadInputs()
    .map(({ port, validAt }) => [port.name, { ...flawAt(plc, port.instance, validAt), channel: port.name }])
}

/** A device whose first exchange is still awaited is not lost yet. */
export function lostDevicesOf(plc: Plc): LostDevice[] {
  const awaited = new Set(plc.status().waitingFor?.map(fullName))
  const silent = Array.from(outagesOf(plc), ([name, { sourceTime }]) => ({ name, heardAt: sourceTime }))
  return silent.filter(({ name, heardAt }) => heardAt !== undefined || !awaited.has(name))
}

/** What the present state of the links does not tell: a task copies its inputs only when it runs. */
export class LinkHistory {
  /** When the tasks last stopped. Absent while they run. */
  stoppedAt: number | undefined = Date.now()
  readonly #plc: Plc
  readonly #aftermaths = new Map<string, Aftermath>()
  #outages = new Map<string, Flaw>()

  constructor(plc: Plc) {
    this.#plc = plc
    plc.events.on('project', () => this.#update()).on('status', () => this.#update())
    this.#update()
  }

  /** Call it after the values were read. A link that has come back unannounced may have done so since, and counts as down. */
  look(): LinkFlaws {
    const before = this.#outages
    this.#update()
    const cycles = this.#aftermaths.size > 0 ? this.#cycles() : undefined
    for (const [source, { endsAt }] of this.#aftermaths) {
      for (const [task, end] of endsAt) if ((cycles?.get(task) ?? end) >= end) endsAt.delete(task)
      if (endsAt.size === 0) this.#aftermaths.delete(source)
    }
    return { outages: new Map([...before, ...this.#outages]), aftermaths: this.#aftermaths }
  }

  #update(): void {
    const before = this.#outages
    this.#outages = new Map([...outagesOf(this.#plc), ...unreadOf(this.#plc)])
    if (this.#plc.controller.state !== 'Running') {
      this.stoppedAt ??= Date.now()
      return this.#aftermaths.clear()
    }
    this.stoppedAt = undefined
    const ends = new Map<string, Aftermath['endsAt']>()
    for (const [source, flaw] of before) {
      if (this.#outages.has(source)) continue
      const { device = source } = flaw
      if (!ends.has(device)) ends.set(device, this.#nextWholeCycles(device))
      this.#aftermaths.set(source, { flaw, endsAt: new Map(ends.get(device)) })
    }
  }

  #cycles(): Map<string, number> {
    return new Map(this.#plc.statistics().map(({ name, cycles }) => [name, cycles]))
  }

  /** For the tasks that a device feeds. A cycle that is under way has the old inputs, which is rare in an event task. */
  #nextWholeCycles(device: string): Map<string, number> {
    const { wires = [], definition } = this.#plc.project ?? {}
    const fed = new Set(wires.filter(({ start }) => start.port.instance === device).map(({ end }) => end.port.task))
    const cycles = this.#cycles()
    return new Map(
      definition?.tasks
        .filter(({ name }) => fed.has(name))
        .map((task) => [task.name, (cycles.get(task.name) ?? 0) + (isTimed(task) ? 2 : 1)]),
    )
  }
}
