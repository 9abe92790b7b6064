import { type Part, partKey } from '../../protocol/part.ts'
import type { PlcSettings } from '../../protocol/parts/plc-settings.ts'
import { hashesOf, type Plan, type PlanEntry, planOf } from '../../protocol/plan.ts'
import { withSettings } from '../../protocol/rollout.ts'
import type { PartSource } from '../node-agent.ts'
import type { BlobStore } from './blob-store.ts'
import { isIntact, type PlanStore } from './plan-store.ts'

/** Brings plans onto the disk, one at a time and each whole or not at all. */
export class PlanIntake {
  readonly #store: PlanStore
  readonly #blobs: BlobStore
  #last: Promise<unknown> = Promise.resolve()
  /** The blobs of a plan that is not stored yet, kept so that its transfer can resume. */
  #awaitedBlobs: string[] | undefined

  constructor(store: PlanStore, blobs: BlobStore) {
    this.#store = store
    this.#blobs = blobs
  }

  /** Answers whether the plan differs from the stored one. */
  store(plan: Plan, source: PartSource): Promise<boolean> {
    const stored = this.#last.then(() => this.#fetchAndStore(plan, source))
    this.#last = stored.catch(() => undefined)
    return stored
  }

  /** It waits for no other transfer. Answers whether the stored plan has changed. */
  async storeSettings(settings: PlanEntry[], source: PartSource, { onlyStop } = { onlyStop: false }): Promise<boolean> {
    const stored = this.#store.plan
    if (!stored || withSettings(stored, settings).hash === stored.hash) return false
    const parts = await this.#fetchParts(planOf(settings), source)
    if (onlyStop && !parts.some(({ content }) => (content as PlcSettings).state === 'Stopped')) return false
    return this.#store.setSettings(settings, parts)
  }

  async stock(plan: Plan, source: PartSource): Promise<void> {
    this.#store.stock(await this.#fetch(plan, source))
  }

  sweep(): void {
    this.#store.sweep()
    // Until the first plan of this run arrives, a partial file may still be wanted.
    if (this.#awaitedBlobs) this.#blobs.keepOnly(new Set([...this.#store.blobs(), ...this.#awaitedBlobs]))
  }

  async #fetchAndStore(plan: Plan, source: PartSource): Promise<boolean> {
    if (plan.hash === this.#store.plan?.hash) return false
    this.#store.setPlan(plan, await this.#fetch(plan, source))
    return true
  }

  async #fetch(plan: Plan, source: PartSource): Promise<Part[]> {
    const parts = await this.#fetchParts(plan, source)
    this.#awaitedBlobs = parts.flatMap((part) => part.blobs)
    for (const hash of this.#awaitedBlobs) await this.#blobs.fetch(hash, source)
    return parts
  }

  async #fetchParts(plan: Plan, source: PartSource): Promise<Part[]> {
    const parts = new Map<string, Part | undefined>(hashesOf(plan).map((hash) => [hash, this.#store.part(hash)]))
    const missing = [...parts.keys()].filter((hash) => !parts.get(hash))
    for (const part of missing.length > 0 ? await source.parts(missing) : []) {
      if (isIntact(part)) parts.set(part.hash, part)
    }
    return plan.entries.flatMap((entry) => {
      if (entry.action === 'hold') return []
      const part = parts.get(entry.hash)
      if (!part || partKey(part) !== partKey(entry)) throw new Error(`the part ${partKey(entry)} did not arrive intact`)
      return [part]
    })
  }
}
