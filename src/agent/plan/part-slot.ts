import type { Part } from '../../protocol/part.ts'
import type { PlanEntry } from '../../protocol/plan.ts'
import type { Finding, PartReport } from '../../protocol/report.ts'
import type { PlanStore } from './plan-store.ts'

export interface Step {
  step: 'install' | 'apply' | 'remove'
  part: Part
}

interface Failure {
  finding: Finding
  count: number
  /** On the monotonic clock. */
  retryAt: number
}

const firstRetryMs = 500
const longestRetryMs = 60_000

/** One part on this node: what is wanted of it, what has happened to it, and so what to do next. */
export class PartSlot {
  readonly key: string
  entry: PlanEntry | undefined
  runningHash: string | undefined
  underWay: Step | undefined
  /** When a plan last wanted something else of it, on the monotonic clock. */
  orderedAt = 0
  /** It counts as removed after one more try, however that ends. */
  isGivenUp = false
  readonly #store: PlanStore
  readonly #failures = new Map<string, Failure>()
  #installedHash: string | undefined
  #removal: Failure | undefined
  #aim: string | undefined

  constructor(key: string, store: PlanStore) {
    this.key = key
    this.#store = store
  }

  get #wanted(): Part | undefined {
    return this.entry?.action === 'hold' ? undefined : this.#store.part(this.entry?.hash)
  }

  get #good(): Part | undefined {
    return this.#store.part(this.#store.versions.get(this.key)?.good)
  }

  /** A version that has touched the node, so that there is something to remove. */
  get #present(): Part | undefined {
    return this.#good ?? this.#store.part(this.#store.versions.get(this.key)?.tried)
  }

  // A node that has no plan, because it is new or lost its store, has not been told to remove anything.
  get isLeaving(): boolean {
    return !this.entry && this.#store.plan !== undefined
  }

  get isEmpty(): boolean {
    return !this.entry && !this.#present && !this.underWay
  }

  /** The step under way serves a plan that has been left behind, and may be waiting for something that never comes. */
  get isOvertaken(): boolean {
    if (!this.underWay) return false
    if (this.underWay.step === 'remove') return this.#wanted !== undefined
    return this.isLeaving || (this.#wanted !== undefined && this.#wanted.hash !== this.underWay.part.hash)
  }

  /** Why it is still on the node, although the plan has dropped it. */
  get removalFailure(): Finding | undefined {
    return this.isLeaving ? this.#removal?.finding : undefined
  }

  /** Whether the step takes access away from the version that runs. */
  narrows({ step, part }: Step): boolean {
    return step === 'apply' && this.runningHash !== undefined && part.hash === this.#good?.hash
  }

  get host(): Part['host'] | undefined {
    return (this.#wanted ?? this.#present)?.host
  }

  /** The steps that would bring the part nearer to the plan, the most urgent first. */
  #steps(): Step[] {
    if (this.isLeaving) return this.#present ? [{ step: 'remove', part: this.#present }] : []
    const [wanted, good] = [this.#wanted, this.#good]
    // The last good version differs from a running one only where access was taken away from it.
    const restore: Step[] = good && this.runningHash !== good.hash ? [{ step: 'apply', part: good }] : []
    if (wanted && wanted.hash === this.runningHash) return []
    if (!wanted) return restore
    const step = this.entry?.action === 'install' ? 'install' : 'apply'
    if (step === 'install' && this.#installedHash === wanted.hash) return restore
    // What ran before comes back first: the wanted version may be the very thing that fails, or has to wait.
    const hasFailedToo = good && this.#failures.has(good.hash)
    return hasFailedToo ? [{ step, part: wanted }, ...restore] : [...restore, { step, part: wanted }]
  }

  nextStep(now: number): Step | undefined {
    return this.#steps().find((step) => this.#dueAt(step) <= now)
  }

  /** When a step that failed may be tried again. */
  nextRetryAt(): number {
    return Math.min(...this.#steps().map((step) => this.#dueAt(step)))
  }

  succeeded({ step, part }: Step): void {
    this.#failures.delete(part.hash)
    this.#removal = undefined
    if (step === 'install') this.#installedHash = part.hash
    else [this.runningHash, this.#installedHash] = [step === 'apply' ? part.hash : undefined, undefined]
  }

  failed({ step, part }: Step, finding: Finding, now: number): void {
    const count = ((step === 'remove' ? this.#removal : this.#failures.get(part.hash))?.count ?? 0) + 1
    const wait = finding.permanent ? Infinity : Math.min(longestRetryMs, firstRetryMs * 2 ** (count - 1))
    const failure = { finding, count, retryAt: now + wait }
    if (step !== 'remove') return void this.#failures.set(part.hash, failure)
    this.runningHash = this.#installedHash = undefined
    this.#removal = this.isLeaving ? failure : undefined
  }

  /** Answers whether the plan wants something else of it than the one before. */
  follow(entry: PlanEntry | undefined, now: number): boolean {
    this.entry = entry
    for (const hash of this.#failures.keys())
      if (hash !== this.#wanted?.hash && hash !== this.#present?.hash) this.#failures.delete(hash)
    if (!this.isLeaving) [this.#removal, this.isGivenUp] = [undefined, false]
    // A new plan may have brought what a failed step lacked.
    this.retryNow()
    const aim = this.isLeaving ? 'remove' : this.#wanted?.hash
    if (aim === this.#aim) return false
    ;[this.#aim, this.orderedAt] = [aim, now]
    return true
  }

  retryNow(): void {
    for (const failure of [...this.#failures.values(), this.#removal]) if (failure) failure.retryAt = 0
  }

  /** `findings` are those of the running version; `outage` is set while the part's process is down. */
  report(findings: Finding[], outage: Finding | undefined): PartReport | undefined {
    const part = this.isLeaving ? this.#present : (this.#wanted ?? this.#good)
    // It serves no longer and holds up no deletion. The node's condition tells of it.
    if (!part || this.removalFailure) return undefined
    const report = { kind: part.kind, name: part.name, hash: part.hash, runningHash: this.runningHash }
    if (this.isLeaving) return { ...report, state: 'Removing', findings: [] }
    if (this.runningHash === part.hash) return { ...report, state: 'Running', findings }
    const failure = outage ?? this.#failures.get(part.hash)?.finding
    if (failure) return { ...report, state: 'Failed', findings: [failure] }
    return { ...report, state: this.#installedHash === part.hash ? 'Installed' : 'Applying', findings: [] }
  }

  #dueAt({ step, part }: Step): number {
    return (step === 'remove' ? this.#removal : this.#failures.get(part.hash))?.retryAt ?? 0
  }
}
