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
  readonly #store: PlanStore
  readonly #failures = new Map<string, Failure>()
  #installedHash: string | undefined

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
  get #leaving(): boolean {
    return !this.entry && this.#store.plan !== undefined
  }

  get isEmpty(): boolean {
    return !this.entry && !this.#present && !this.underWay
  }

  /** It is applying a version that the plan has left behind, and may be waiting for something that never comes. */
  get isOvertaken(): boolean {
    if (this.underWay?.step !== 'apply') return false
    return this.#leaving || (this.#wanted !== undefined && this.#wanted.hash !== this.underWay.part.hash)
  }

  get host(): Part['host'] | undefined {
    return (this.#wanted ?? this.#present)?.host
  }

  /** The steps that would bring the part nearer to the plan, the most urgent first. */
  #steps(): Step[] {
    if (this.#leaving) return this.#present ? [{ step: 'remove', part: this.#present }] : []
    const [wanted, good] = [this.#wanted, this.#good]
    // The last good version differs from a running one only where access was taken away from it.
    const restore: Step[] = good && this.runningHash !== good.hash ? [{ step: 'apply', part: good }] : []
    if (wanted && wanted.hash === this.runningHash) return []
    if (!wanted) return restore
    if (this.entry?.action === 'install') {
      return this.#installedHash === wanted.hash ? restore : [...restore, { step: 'install', part: wanted }]
    }
    // What ran before comes back first: the wanted version may be the very thing that fails, or has to wait.
    return [...restore, { step: 'apply', part: wanted }]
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
    if (step === 'install') this.#installedHash = part.hash
    else [this.runningHash, this.#installedHash] = [step === 'apply' ? part.hash : undefined, undefined]
  }

  failed({ part }: Step, finding: Finding, now: number): void {
    const count = (this.#failures.get(part.hash)?.count ?? 0) + 1
    const wait = finding.permanent ? Infinity : Math.min(longestRetryMs, firstRetryMs * 2 ** (count - 1))
    this.#failures.set(part.hash, { finding, count, retryAt: now + wait })
  }

  /** A new plan may have brought what a failed step lacked. */
  follow(entry: PlanEntry | undefined): void {
    this.entry = entry
    for (const [hash, failure] of this.#failures) {
      if (hash === this.#wanted?.hash || hash === this.#present?.hash) failure.retryAt = 0
      else this.#failures.delete(hash)
    }
  }

  /** `findings` are those of the running version; `outage` is set while the part's process is down. */
  report(findings: Finding[], outage: Finding | undefined): PartReport | undefined {
    const part = this.#leaving ? this.#present : (this.#wanted ?? this.#good)
    if (!part) return undefined
    const report = { kind: part.kind, name: part.name, hash: part.hash, runningHash: this.runningHash }
    if (this.#leaving) return { ...report, state: 'Removing', findings: [] }
    if (this.runningHash === part.hash) return { ...report, state: 'Running', findings }
    const failure = outage ?? this.#failures.get(part.hash)?.finding
    if (failure) return { ...report, state: 'Failed', findings: [failure] }
    return { ...report, state: this.#installedHash === part.hash ? 'Installed' : 'Applying', findings: [] }
  }

  #dueAt({ part }: Step): number {
    return this.#failures.get(part.hash)?.retryAt ?? 0
  }
}
