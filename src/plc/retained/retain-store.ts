import { EventEmitter } from 'node:events'
import { takingTurns } from '../../pacing/turns.ts'
import { sizeOf } from '../../ports/types.ts'
import { changeValues, type ValueChange, type ValuesBefore } from '../../ports/variables/value-change.ts'
import type { Holding, KeptValue } from '../../ports/variables/variables.ts'
import { errorCode, errorMessage } from '../../resources/error-message.ts'
import type { DataSpace, LoadedProject, Patch } from '../data-space/data-space.ts'
import { emptyLedger, isOverdue, latestSnapshots, type Ledger, withinLimits, withoutExpired } from './ledger.ts'
import { RetainFiles } from './retain-files.ts'
import { retainedInputs } from './wired-inputs.ts'

/** Takes the values of the PLC from one data space to the next, and keeps the retained ones on disk. */
export class RetainStore {
  /** `dropped` has the kept values that had to make room. */
  readonly events = new EventEmitter<{ dropped: [values: KeptValue[]] }>()
  /** Why the files cannot be trusted, if they cannot. */
  problem: string | undefined
  /** Whether `problem` is that values were lost at the start, which no later write mends. */
  wasLost: boolean
  /** Whether the last save failed, even if it had only kept values, types or snapshots to store. */
  hasFailed = false
  /** Changes whenever a plan made earlier may no longer hold. */
  revision = 0
  readonly #files: RetainFiles
  readonly #inTurn = takingTurns()
  #ledger: Ledger
  #isRecorded: boolean
  /** Where the held values live. Without one, they are as the last project left them. */
  #space: DataSpace | undefined
  #nextSave: Promise<void> | undefined

  static async open(dataDir: string): Promise<RetainStore> {
    const files = new RetainFiles(dataDir)
    const { ledger, isRecorded } = await files.read()
    return new RetainStore(files, ledger, isRecorded)
  }

  private constructor(files: RetainFiles, ledger: Ledger, isRecorded: boolean) {
    this.#files = files
    this.#ledger = ledger
    this.#isRecorded = isRecorded
    this.problem = files.damage
    this.wasLost = files.damage !== undefined
  }

  /** Its held values are as they were last read. It is replaced at each change and start. */
  get ledger(): Ledger {
    return this.#ledger
  }

  /** The one that the held values belong to. */
  get project(): LoadedProject | undefined {
    return this.#space?.project
  }

  /** With the values of this moment: those that `isWanted` picks, and of each task from one cycle. */
  current(isWanted: (value: Holding) => boolean = () => true): Ledger {
    const space = this.#space
    const areas = new Map<number, Uint8Array>()
    for (const { name, area, offset, type } of space?.project.variables.values() ?? []) {
      const value = this.#ledger.held.get(name)
      if (!space || !value || !isWanted(value)) continue
      value.isFresh &&= !space.area(area).hasCycled
      const bytes = areas.get(area) ?? space.area(area).snapshot()
      areas.set(area, bytes)
      value.bytes = bytes.subarray(offset, offset + sizeOf(type))
    }
    return this.#ledger
  }

  /** Whether a start of this project would find any retained value. */
  hasValuesFor({ variables }: LoadedProject): boolean {
    const { held, kept } = this.#ledger
    return held.values().some(({ retain }) => retain) || kept.some(({ name }) => variables.has(name))
  }

  /** It is stored, since the process that makes the return may not be the one that made the change. */
  setReturn(project: string | undefined): void {
    if (project === this.#ledger.returnsTo) return
    this.#ledger.returnsTo = project
    this.revision++
    this.touch()
  }

  /** What a change to this project would do to the values of this moment. */
  plan(project: LoadedProject): ValueChange {
    return changeValues(this.#before(project), project.declared, Date.now())
  }

  /** Gives a space what `carry` does not: converted values, and those that come back. Only where no task owns it. */
  prefill(space: DataSpace): void {
    const values = Array.from(this.plan(space.project).carried.values(), ({ holding }) => holding)
    for (const patch of patchesFor(space.project, values)) space.patch(patch)
  }

  /** Makes the change, from the last values of the space before. The caller fills the new one, and has it go live. */
  moveTo(space: DataSpace): ValueChange {
    const { project } = space
    const before = this.#before(project)
    const change = changeValues(before, project.declared, Date.now())
    const { kept, dropped } = withinLimits(change.kept)
    const { project: from, returnsTo } = this.#ledger
    let { snapshots } = this.#ledger
    if (before.recalled) snapshots = snapshots.slice(0, this.#firstSnapshotSince(project))
    else if (from !== undefined && from !== project.hash)
      snapshots = latestSnapshots([...snapshots, { from, values: change.snapshot }])
    this.#ledger = { project: project.hash, returnsTo, held: change.held, kept, snapshots }
    if (from !== project.hash || change.carried.size > 0 || kept.length !== before.kept.length) this.touch()
    space.inputs = retainedInputs(project, change.held)
    this.#space = space
    if (dropped.length > 0) this.events.emit('dropped', dropped)
    return change
  }

  /** The same values now live in another space of the same project, or in none. */
  follow(space: DataSpace | undefined): void {
    if (space) this.current(({ isFresh = false }) => isFresh)
    else this.forgetVolatile()
    this.#space = space
  }

  /** For a warm start, which keeps nothing but retained values. */
  forgetVolatile(): void {
    const { held, kept, snapshots } = this.current(({ retain }) => retain)
    this.#ledger = {
      ...this.#ledger,
      held: new Map(held.entries().filter(([, { retain }]) => retain)),
      kept: kept.map((value) => (value.rank === 'continued' ? { ...value, rank: 'owed' } : value)),
      snapshots: snapshots.map(({ from, values }) => ({ from, values: values.filter(({ retain }) => retain) })),
    }
  }

  /** For a cold start that someone has ordered. */
  erase(): void {
    this.#ledger = { ...this.#ledger, ...emptyLedger() }
    this.touch()
  }

  /** Takes values from outside. The caller has written those of `held` into the space. */
  replace({ held, kept }: { held: readonly Holding[]; kept: KeptValue[] }): void {
    const names = new Set(held.map(({ name }) => name))
    for (const value of held) this.#ledger.held.set(value.name, value)
    this.#ledger.kept = kept
    for (const snapshot of this.#ledger.snapshots)
      snapshot.values = snapshot.values.filter(({ name }) => !names.has(name))
    this.revision++
    this.touch()
  }

  /** More than the bytes of held values has changed. */
  touch(): void {
    this.#isRecorded = false
  }

  /** Resolves once the values of this moment are stored, or `problem` says why not. */
  save(): Promise<void> {
    return (this.#nextSave ??= this.#inTurn(() => {
      this.#nextSave = undefined
      return this.#write()
    }))
  }

  async #write(): Promise<void> {
    this.#expire()
    const ledger = this.current(({ retain }) => retain)
    const wasRecorded = this.#isRecorded
    this.#isRecorded = true
    try {
      await this.#files.write(ledger, !wasRecorded)
      this.hasFailed = false
      if (!this.wasLost) this.problem = undefined
    } catch (error) {
      this.hasFailed = true
      this.#isRecorded &&= wasRecorded
      // The files on disk still give every variable its value.
      if (this.#files.hasValuesOf(ledger)) return
      this.wasLost = false
      this.problem = `retained values cannot be stored (${errorCode(error) ?? errorMessage(error)}); they would be lost in a restart`
    }
  }

  #expire(): void {
    const now = Date.now()
    if (!this.#ledger.kept.some((value) => isOverdue(value, now))) return
    this.#ledger.kept = withoutExpired(this.#ledger.kept, now)
    this.revision++
    this.touch()
  }

  #before(project: LoadedProject): ValuesBefore {
    const { held, kept, snapshots, project: from, returnsTo } = this.current()
    if (returnsTo !== project.hash || from === project.hash) return { held, kept }
    return { held, kept, recalled: snapshots.slice(this.#firstSnapshotSince(project)).flatMap(({ values }) => values) }
  }

  /** The place of the snapshot of the change that last replaced this project, or the end of the list. */
  #firstSnapshotSince({ hash }: LoadedProject): number {
    const index = this.#ledger.snapshots.findLastIndex(({ from }) => from === hash)
    return index < 0 ? this.#ledger.snapshots.length : index
  }
}

/** For the variables of programs. The field's thread looks after channels. */
export function patchesFor(
  { variables, definition }: LoadedProject,
  values: Iterable<Pick<Holding, 'name' | 'bytes'>>,
): Patch[] {
  return [...values].flatMap(({ name, bytes }) => {
    const variable = variables.get(name)
    return variable && variable.area < definition.tasks.length
      ? { area: variable.area, offset: variable.offset, bytes }
      : []
  })
}
