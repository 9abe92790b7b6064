import { dirname, join } from 'node:path'
import type { DatabaseSync } from 'node:sqlite'
import { isDeepStrictEqual } from 'node:util'
import { type AccessLimits, isShutOut, narrowPart } from '../../protocol/access/limits.ts'
import { type Part, partKey } from '../../protocol/part.ts'
import { hashesOf, type Plan, type PlanEntry, planOf } from '../../protocol/plan.ts'
import { withSettings } from '../../protocol/rollout.ts'
import { contentHash } from '../../resources/content-hash.ts'
import { setAside } from '../../storage/damaged-database.ts'
import { isCorrupt, isDiskFull } from '../../storage/database-space.ts'
import { inTransaction, openDatabase, openUnchanging } from '../../storage/database.ts'
import { withSpareRoom } from '../../storage/spare-room.ts'

const migrations = [
  `CREATE TABLE parts (hash TEXT PRIMARY KEY, body TEXT NOT NULL);
   CREATE TABLE plans (role TEXT PRIMARY KEY, body TEXT NOT NULL);
   CREATE TABLE versions (part TEXT PRIMARY KEY, tried TEXT NOT NULL, good TEXT)`,
]
const format = { migrations, durable: true, alone: true }

/** The versions of one part that have touched this node, by hash. */
export interface Versions {
  tried: string
  /** The last one that ran. */
  good?: string
}

interface KeptPlan extends Plan {
  /** Its hash when it was kept, and its hash before access was last taken away from it. */
  formerly?: string[]
}

const writeAgainMs = 1000

export function isIntact({ hash, ...body }: Part): boolean {
  return contentHash(body) === hash
}

/** All that a node needs to start with no operator: its plan, the parts, and the last good version of each. */
export class PlanStore {
  plan: Plan | undefined
  readonly versions = new Map<string, Versions>()
  readonly #parts = new Map<string, Part>()
  readonly #file: string
  #opened: DatabaseSync | undefined
  #kept: KeptPlan[] = []
  #stocked: string[] = []
  #limits: AccessLimits | undefined
  /** Set while memory is ahead of the disk. */
  #writeAgain: NodeJS.Timeout | undefined

  /** A damaged file is renamed to `setAside`, and the store starts empty. */
  static open(dataDir: string): { store: PlanStore; setAside?: string } {
    const file = join(dataDir, 'plan.db')
    try {
      return { store: new PlanStore(file) }
    } catch (error) {
      if (!(error instanceof SyntaxError || isCorrupt(error))) throw error
      return { setAside: setAside(file), store: new PlanStore(file) }
    }
  }

  private constructor(file: string) {
    this.#file = file
    try {
      this.#load(this.#database)
    } catch (error) {
      this.#opened?.close()
      // The node runs what it reads, and opens the store for writing once there is room.
      using unchanging = isDiskFull(error) ? openUnchanging(file, format) : undefined
      if (!unchanging) throw error
      this.#opened = undefined
      this.#load(unchanging)
    }
  }

  get #database(): DatabaseSync {
    if (!this.#opened) {
      this.#opened = openDatabase(this.#file, format)
      this.#opened.exec('PRAGMA secure_delete = ON')
    }
    return this.#opened
  }

  part(hash: string | undefined): Part | undefined {
    return hash === undefined ? undefined : this.#parts.get(hash)
  }

  blobs(): Set<string> {
    return new Set(this.#parts.values().flatMap((part) => part.blobs))
  }

  setPlan(plan: Plan, parts: readonly Part[]): void {
    inTransaction(this.#database, () => {
      for (const part of parts) this.#insert(part)
      this.#setPlans('wanted', plan)
    })
    for (const part of parts) this.#parts.set(part.hash, part)
    this.plan = plan
    this.restrict(this.#limits)
  }

  /** They are safe from `sweep` until the next call. */
  stock(parts: readonly Part[]): void {
    inTransaction(this.#database, () => parts.forEach((part) => this.#insert(part)))
    for (const part of parts) this.#parts.set(part.hash, part)
    this.#stocked = parts.map(({ hash }) => hash)
  }

  keep(plans: Plan[], { besides } = { besides: false }): void {
    if (plans.length === 0 && !besides) this.#stocked = []
    this.#kept = besides
      ? [...this.#kept.filter(({ hash }) => !plans.some((plan) => plan.hash === hash)), ...plans]
      : plans
    this.restrict(this.#limits)
    if (this.#writeAgain) this.#writeAll()
    this.#setPlans('kept', this.#kept)
  }

  /** Answers whether the plan has changed. */
  setSettings(settings: readonly PlanEntry[], parts: readonly Part[]): boolean {
    const plan = this.plan && withSettings(this.plan, settings)
    if (plan?.hash === this.plan?.hash) return false
    for (const part of parts) this.#parts.set(part.hash, part)
    this.plan = plan
    this.#writeAll({ isUrgent: true })
    return true
  }

  /** Narrows the plan, the kept ones and the last good versions. Answers whether any of them gave more access. */
  restrict(limits: AccessLimits | undefined): boolean {
    this.#limits = limits
    if (!limits) return false
    const state = (): string =>
      JSON.stringify([this.plan?.hash, this.#kept.map(({ hash }) => hash), [...this.versions]])
    const before = state()
    this.plan &&= this.#narrowPlan(this.plan, limits)
    this.#kept = this.#kept.map((plan) => {
      const narrowed = this.#narrowPlan(plan, limits)
      return narrowed.hash === plan.hash
        ? plan
        : { ...narrowed, formerly: [plan.formerly?.[0] ?? plan.hash, plan.hash] }
    })
    for (const versions of this.versions.values()) versions.good &&= this.#narrow(versions.good, limits)
    if (state() === before) return false
    this.#writeAll({ isUrgent: true })
    return true
  }

  restricted(plan: Plan): Plan {
    const kept = this.#kept.find(({ formerly }) => formerly?.includes(plan.hash)) ?? plan
    return { hash: kept.hash, entries: kept.entries }
  }

  /** Memory changes first, so that the node carries on where the disk is full. */
  record(applied: Part, outcome: 'tried' | 'good'): void {
    // Access may have been taken away while the step was under way.
    const part = this.#limits ? narrowPart(applied, this.#limits) : applied
    const before = this.versions.get(partKey(part))
    if (before?.[outcome] === part.hash) return
    const versions = { tried: part.hash, ...before, [outcome]: part.hash }
    this.versions.set(partKey(part), versions)
    this.#parts.set(part.hash, part)
    try {
      inTransaction(this.#database, () => {
        this.#insert(part)
        this.#setVersions(partKey(part), versions)
      })
    } catch (error) {
      this.#writeAll()
      throw error
    }
  }

  /** A part that is half removed has no good version to go back to. */
  recordLeaving(part: Part): void {
    if (this.versions.get(partKey(part))?.good === undefined) return
    this.versions.set(partKey(part), { tried: part.hash })
    this.#writeAll()
  }

  forget(key: string): void {
    this.versions.delete(key)
    this.#database.prepare('DELETE FROM versions WHERE part = ?').run(key)
  }

  /** Drops the parts that nothing names any more, and with them their secret values. */
  sweep(): void {
    const plans = this.plan ? [this.plan, ...this.#kept] : this.#kept
    const named = new Set([
      ...this.#stocked,
      ...plans.flatMap(hashesOf),
      ...this.versions.values().flatMap(({ tried, good }) => [tried, good]),
    ])
    const unused = [...this.#parts.keys()].filter((hash) => !named.has(hash))
    if (unused.length === 0 || this.#writeAgain) return
    this.#database
      .prepare('DELETE FROM parts WHERE hash IN (SELECT value FROM json_each(?))')
      .run(JSON.stringify(unused))
    for (const hash of unused) this.#parts.delete(hash)
  }

  close(): void {
    if (this.#writeAgain) this.#writeAll()
    clearTimeout(this.#writeAgain)
    this.#opened?.close()
  }

  #narrow(hash: string, limits: AccessLimits): string {
    const part = this.#parts.get(hash)
    const narrowed = part && narrowPart(part, limits)
    if (narrowed) this.#parts.set(narrowed.hash, narrowed)
    return narrowed?.hash ?? hash
  }

  #narrowPlan(plan: Plan, limits: AccessLimits): Plan {
    const entries = plan.entries.flatMap((entry): PlanEntry[] => {
      if (isShutOut(entry, limits)) return []
      return [entry.action === 'hold' ? entry : { ...entry, hash: this.#narrow(entry.hash, limits) }]
    })
    return isDeepStrictEqual(entries, plan.entries) ? plan : planOf(entries)
  }

  /** For what must hold even where the disk is full. It is written as soon as that works. */
  #writeAll({ isUrgent } = { isUrgent: false }): void {
    clearTimeout(this.#writeAgain)
    this.#writeAgain = undefined
    const write = (): void =>
      inTransaction(this.#database, () => {
        for (const part of this.#parts.values()) this.#insert(part)
        if (this.plan) this.#setPlans('wanted', this.plan)
        this.#setPlans('kept', this.#kept)
        this.#database.exec('DELETE FROM versions')
        for (const [key, versions] of this.versions) this.#setVersions(key, versions)
      })
    try {
      if (isUrgent) withSpareRoom(dirname(this.#file), write)
      else write()
    } catch {
      this.#writeAgain = setTimeout(() => this.#writeAll(), writeAgainMs).unref()
    }
  }

  #setVersions(key: string, { tried, good }: Versions): void {
    this.#database.prepare('REPLACE INTO versions VALUES (?, ?, ?)').run(key, tried, good ?? null)
  }

  #insert(part: Part): void {
    this.#database.prepare('INSERT OR IGNORE INTO parts VALUES (?, ?)').run(part.hash, JSON.stringify(part))
  }

  #setPlans(role: 'wanted' | 'kept', value: Plan | Plan[]): void {
    this.#database.prepare('REPLACE INTO plans VALUES (?, ?)').run(role, JSON.stringify(value))
  }

  #load(database: DatabaseSync): void {
    for (const { body } of database.prepare('SELECT body FROM parts').all()) {
      const part = JSON.parse(String(body)) as Part
      if (!isIntact(part)) throw new SyntaxError('a stored part does not match its hash')
      this.#parts.set(part.hash, part)
    }
    for (const { role, body } of database.prepare('SELECT role, body FROM plans').all()) {
      if (role === 'wanted') this.plan = JSON.parse(String(body)) as Plan
      else this.#kept = JSON.parse(String(body)) as Plan[]
    }
    for (const { part, tried, good } of database.prepare('SELECT * FROM versions').all()) {
      this.versions.set(String(part), { tried: String(tried), good: typeof good === 'string' ? good : undefined })
    }
    if (this.plan && !hashesOf(this.plan).every((hash) => this.#parts.has(hash)))
      throw new SyntaxError('a part is missing')
  }
}
