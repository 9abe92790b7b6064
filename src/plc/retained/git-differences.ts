import { Allowance } from '../../pacing/allowance.ts'
import { fullName, type Port, shortName } from '../../ports/layout.ts'
import { overlaps, PortDirectory, type PortRef } from '../../ports/port-directory.ts'
import { PortError } from '../../ports/port-error.ts'
import { sizeOf } from '../../ports/types.ts'
import { type Difference, hasOtherOrigin, standing, standingsOf } from '../../ports/variables/differences.ts'
import { partsWhere, pathOf, textOf, type ValuePart } from '../../ports/variables/value-parts.ts'
import type { Declared, Holding } from '../../ports/variables/variables.ts'
import type { Controller } from '../control/controller.ts'
import type { LoadedProject } from '../data-space/data-space.ts'
import type { Ledger } from './ledger.ts'

/** A variable whose initial value has changed under it, as last looked at. */
interface Suspect {
  declared: Declared
  rehearsed?: Uint8Array
  seen?: Uint8Array
  standings?: Uint8Array
  found: Difference[]
}

const lookEveryMs = 1000

const pathsOf = (differences: readonly Difference[]): string => differences.map(({ path }) => path).join()

/** Resolves a path among all variables, also those within function blocks, whose names are in upper case. */
function resolverFor({ variables }: LoadedProject): (path: string) => PortRef {
  const directory = new PortDirectory([...variables.values()] as Port[])
  const inCapitals = (path: string): string => path.replace(/(?<=\/[^.]*\.).*/, (rest) => rest.toUpperCase())
  return (path) => directory.find(path) ?? directory.find(inCapitals(fullName(path))) ?? directory.resolve(path)
}

/** Knows which values run on although their initial value in Git has changed, and ends that on request. */
export class GitDifferences {
  /** For status, where each new text is a write to the API. A value that only the program changes is not followed. */
  reported: Difference[] = []
  readonly #controller: Controller
  readonly #updates = new Allowance(10, 30_000)
  #suspects = new Map<string, Suspect>()
  #known: { ledger: Ledger; revision: number } | undefined
  /** The suspects have been found anew since the last report. */
  #isNew = false
  #wasWritten = false

  constructor(controller: Controller) {
    this.#controller = controller
    // Before whoever reports the status, so that a change is never Ready without its warning.
    controller.events.prependListener('status', () => {
      if (this.#isNew || this.#isOutdated()) this.#report()
    })
    setInterval(() => this.#report() && controller.events.emit('status'), lookEveryMs).unref()
  }

  /** With the values of this moment. */
  list(): Difference[] {
    const { retained, state } = this.#controller
    if (this.#isOutdated()) this.#findSuspects()
    if (this.#suspects.size === 0) return []
    const { held } = retained.current(({ name }) => this.#suspects.has(name))
    for (const [name, suspect] of this.#suspects) {
      const value = held.get(name)
      if (value && hasOtherOrigin(value, suspect.declared)) this.#look(suspect, value, state === 'Running')
      else this.#suspects.delete(name)
    }
    return [...this.#suspects.values()].flatMap(({ found }) => found)
  }

  /** Call it before the value changes, which would otherwise look like the program's doing. */
  noteWrite({ name }: Port): void {
    const value = this.#controller.retained.ledger.held.get(name)
    if (value) value.isWritten = true
    this.#wasWritten ||= this.#suspects.has(name)
  }

  /** Gives these variables or parts, or without paths all, Git's value or leaves them their own. Answers which. */
  async settle(side: 'initial' | 'running', paths: readonly string[] | undefined): Promise<Difference[]> {
    const controller = this.#controller
    const settled = await controller.inTurn(async () => {
      const { space, retained } = controller
      if (!space) throw new PortError('Unavailable', 'the node has no control project')
      const chosen = this.#choose(space.project, paths)
      const patches = chosen.map(({ ref, part, declared }) => ({
        area: ref.port.area,
        offset: ref.offset,
        bytes: declared.initial.slice(part.offset, part.offset + sizeOf(part.type)),
      }))
      if (side === 'initial') {
        this.#refuseForced(space.project, chosen)
        await controller.deliver('write', patches)
        for (const { ref } of chosen) space.markAuthored(ref.port)
      }
      for (const [declared, each] of Map.groupBy(chosen, (choice) => choice.declared))
        this.#adoptOrigin(
          retained.ledger.held.get(declared.name) as Holding,
          declared,
          each.map(({ part }) => part),
        )
      this.#known = undefined
      return chosen.map(({ difference }) => difference)
    })
    controller.events.emit('status')
    await controller.save()
    return settled
  }

  #choose(
    project: LoadedProject,
    paths: readonly string[] | undefined,
  ): { declared: Declared; part: ValuePart; ref: PortRef; difference: Difference }[] {
    const resolve = resolverFor(project)
    const wanted = paths?.map(resolve)
    this.list()
    const chosen = [...this.#suspects.values()].flatMap(({ declared, standings, seen = declared.initial }) => {
      const { port } = resolve(declared.name)
      const spans = wanted?.filter((each) => each.port === port)
      const isWanted = (at: number): boolean =>
        spans?.some(({ offset, type }) => offset <= port.offset + at && port.offset + at < offset + sizeOf(type)) ??
        true
      return partsWhere(declared.type, (at) => standings?.[at] === standing.differs && isWanted(at)).map((part) => {
        const ref = { path: port.name + part.suffix, port, type: part.type, offset: port.offset + part.offset }
        return { declared, part, ref, difference: differenceOf(declared, seen, part) }
      })
    })
    const idle = wanted?.find((each) => !chosen.some(({ ref }) => overlaps(ref, each)))
    if (idle)
      throw new PortError(
        'NotFound',
        `${shortName(idle.path)} is not among the values that "edgewright plc status" lists`,
      )
    return chosen
  }

  #refuseForced({ directory }: LoadedProject, chosen: readonly { ref: PortRef }[]): void {
    for (const path of this.#controller.forces.keys()) {
      const forced = directory.find(path)
      if (forced && chosen.some(({ ref }) => overlaps(ref, forced)))
        throw new PortError('Conflict', `${shortName(path)} is forced; release it first with "edgewright plc unforce"`)
    }
  }

  #isOutdated(): boolean {
    const { ledger, revision } = this.#controller.retained
    return this.#known?.ledger !== ledger || this.#known.revision !== revision
  }

  #findSuspects(): void {
    const { ledger, revision, project } = this.#controller.retained
    const { tasks } = this.#controller
    const rehearsedOf = ({ name, initial }: Declared): Uint8Array | undefined => {
      const { area = -1, offset = 0 } = (tasks?.space.project === project && project?.variables.get(name)) || {}
      return tasks?.rehearsed[area]?.slice(offset, offset + initial.length)
    }
    const suspects = project?.declared.filter((declared) => {
      const value = ledger.held.get(declared.name)
      return value && hasOtherOrigin(value, declared)
    })
    this.#known = { ledger, revision }
    this.#suspects = new Map(
      suspects?.map((declared) => [declared.name, { declared, rehearsed: rehearsedOf(declared), found: [] }]),
    )
    this.#isNew = true
    if (tasks) tasks.rehearsed = []
  }

  #look(suspect: Suspect, value: Holding, isRunning: boolean): void {
    const { declared, seen } = suspect
    if (seen && Buffer.compare(seen, value.bytes) === 0) return
    const standings = standingsOf(value, declared, suspect.rehearsed)
    // An output, or a port of a PLC at rest, may only show its safe value for the time being.
    if (value.retain || (isRunning && !declared.isChannel)) {
      const over = partsWhere(declared.type, (at) => (standings[at] ?? 0) > standing.differs)
      if (over.length > 0) this.#adoptOrigin(value, declared, over)
    }
    const parts = partsWhere(declared.type, (at) => standings[at] === standing.differs)
    const found = parts.map((part) => differenceOf(declared, value.bytes, part))
    Object.assign(suspect, { rehearsed: undefined, seen: value.bytes.slice(), standings, found })
  }

  /** From now on these parts count as having started from the present initial value. */
  #adoptOrigin(value: Holding, { initial }: Declared, parts: readonly ValuePart[]): void {
    value.origin = new Uint8Array(value.origin ?? initial)
    for (const { offset, type } of parts) value.origin.set(initial.subarray(offset, offset + sizeOf(type)), offset)
    if (value.retain) this.#controller.retained.touch()
  }

  /** Answers whether `reported` was brought up to date. */
  #report(): boolean {
    const now = this.list()
    const isNews = this.#wasWritten || pathsOf(now) !== pathsOf(this.reported)
    if (!this.#isNew && !(isNews && this.#updates.take())) return false
    this.#isNew = this.#wasWritten = false
    this.reported = now
    return true
  }
}

function differenceOf({ name, initial }: Declared, bytes: Uint8Array, part: ValuePart): Difference {
  return { path: pathOf(name, part), value: textOf(part, bytes), initial: textOf(part, initial) }
}
