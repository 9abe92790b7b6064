import { type Plan, planOf } from '../../protocol/plan.ts'
import { type IndexedPlan, indexPlan } from './profile.ts'

const capacity = 64

/** One copy of each plan that the nodes of a site say they have stored. */
export class SharedPlans {
  readonly #plans = new Map<string, IndexedPlan>()

  /** The hash is made anew, so that no node decides what the same hash means for the others. */
  of(told: Plan): IndexedPlan {
    const indexed = this.#plans.get(told.hash) ?? indexPlan(planOf(told.entries))
    this.#plans.set(indexed.plan.hash, indexed)
    if (this.#plans.size > capacity) this.#plans.delete(this.#plans.keys().next().value ?? '')
    return indexed
  }
}
