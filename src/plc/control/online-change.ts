import { mail } from '../data-space/area-map.ts'
import { DataSpace, type LoadedProject } from '../data-space/data-space.ts'
import type { FieldIo } from '../field/field-io.ts'
import type { RetainStore } from '../retained/retain-store.ts'
import { retainedInputs } from '../retained/wired-inputs.ts'
import { TaskSet, until } from '../tasks/task-set.ts'
import type { Forces } from './forces.ts'

/** What an online change needs of the controller. */
export interface ChangeHost {
  field: FieldIo
  forces: Forces
  retained: RetainStore
  inTurn: <T>(work: () => T | Promise<T>) => Promise<T>
  /** The BOOL port that must be true at the swap, if any. */
  gatePort: () => string | undefined
  isAbandoned: () => boolean
  prepare: (tasks: TaskSet) => void
  adopt: (tasks: TaskSet) => void
}

/** How long a swap waits for a moment at which no cycle is under way. */
const calmWithinMs = 500

/** Takes a running PLC to another project: load, read the new inputs, and swap tasks and outputs together. */
export class OnlineChange {
  /** The new tasks, while they take over one by one. */
  incoming: TaskSet | undefined
  readonly #before: TaskSet
  readonly #host: ChangeHost
  /** Of the kept values that the new tasks were prepared for. */
  readonly #revision: number
  #needsPrefill = false

  constructor(before: TaskSet, host: ChangeHost) {
    this.#before = before
    this.#host = host
    this.#revision = host.retained.revision
  }

  /** Answers false if a start, a stop, a fault or a restore has spoilt it. If it throws, the old project still runs. */
  async run(project: LoadedProject, abandoned: AbortSignal): Promise<boolean> {
    const { field, inTurn, retained } = this.#host
    const change = retained.plan(project)
    const next = await TaskSet.load(new DataSpace(project), { before: this.#before.space, change }, abandoned)
    next.space.inputs = retainedInputs(project, change.held)
    this.#needsPrefill = change.carried.size > 0
    const over = new AbortController()
    let outcome: 'swapped' | 'spoilt' | 'closed' = 'closed'
    try {
      if (!(await this.#waitFor(() => this.#isGateOpen()))) return false
      let isStaged = false
      const staging = field.stage(next.space, this.#before.space.project, over.signal).finally(() => (isStaged = true))
      staging.catch(() => undefined)
      while (outcome === 'closed' && (await this.#waitFor(() => isStaged && this.#isGateOpen()))) {
        await staging
        outcome = await inTurn(() => this.#swap(next))
      }
      return outcome === 'swapped'
    } finally {
      over.abort()
      if (outcome !== 'swapped') await Promise.all([next.terminate(), field.conclude(false)])
    }
  }

  /** Answers false if the old tasks were stopped meanwhile. */
  async #waitFor(isDone: () => boolean): Promise<boolean> {
    await until(() => this.#before.isHalted || this.#host.isAbandoned() || isDone())
    if (this.#host.isAbandoned()) throw new Error('the change was taken back before it was swapped in')
    return !this.#before.isHalted
  }

  #isGateOpen(): boolean {
    const [port, { space }] = [this.#host.gatePort(), this.#before]
    return port === undefined || space.read([space.project.directory.find(port)])[0] === true
  }

  async #swap(next: TaskSet): Promise<'swapped' | 'spoilt' | 'closed'> {
    const [before, { field, retained, prepare, adopt }] = [this.#before, this.#host]
    if (before.isHalted || retained.revision !== this.#revision) return 'spoilt'
    prepare(next)
    await until(() => before.isHalted || !before.handles.some((handle) => handle.isBusy), calmWithinMs)
    await this.#fill(next)
    if (before.isHalted) return 'spoilt'
    if (!this.#isGateOpen()) return 'closed'
    this.incoming = next
    try {
      if (!(await next.takeOver(before))) {
        await next.terminate()
        return 'spoilt'
      }
      // An event task may have run for the first time in the last moment.
      next.space.carryAuthors(before.space)
      await field.conclude(true)
      retained.moveTo(next.space)
      adopt(next)
      return 'swapped'
    } finally {
      this.incoming = undefined
    }
  }

  /** Each task later takes the values of its predecessor's last cycle. These serve the wires that are new. */
  async #fill({ space, handles }: TaskSet): Promise<void> {
    const { field, forces, retained } = this.#host
    const patches = forces.patchesFor(space)
    space.carry(this.#before.space, handles.keys())
    if (this.#needsPrefill) retained.prefill(space)
    space.carryAuthors(this.#before.space)
    for (const index of handles.keys()) {
      space.stage(
        index,
        patches.filter(({ area }) => area === index),
      )
      space.area(index).takeMail(mail.force)
    }
    space.carry(this.#before.space, [space.areas.length - 1])
    space.goLive([space.areas.length - 1])
    await field.arm(patches.filter(({ area }) => area >= handles.length))
  }
}
