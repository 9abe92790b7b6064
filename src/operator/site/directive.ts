import { settingsOf } from '../../protocol/rollout.ts'
import type { Governance } from '../rollout/wavefront.ts'
import type { IndexedPlan } from './profile.ts'

/** What is sent to a node. `plan` is absent where it is to keep or take back what it has. */
export function directiveText(governance: Governance, plan: IndexedPlan | undefined, declared: IndexedPlan): string {
  return JSON.stringify({ ...governance, ...(plan ? { plan: plan.plan } : { settings: settingsOf(declared.plan) }) })
}
