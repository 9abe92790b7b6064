import { settingsOf } from '../../protocol/rollout.ts'
import type { Governance } from '../rollout/wavefront.ts'
import type { IndexedPlan, Profile } from './profile.ts'

const sparesAccess = (governance: Governance): boolean =>
  governance.action === 'keep' && governance.sparesAccess === true

/** Equal for equal directives, and cheaper to make than their text. */
export function directiveId(governance: Governance, plan: IndexedPlan | undefined, declared: Profile): string {
  const revision = 'revision' in governance ? governance.revision : ''
  const access = sparesAccess(governance) ? '' : declared.accessHash
  const settings = 'settings' in governance ? JSON.stringify(governance.settings) : ''
  return `${governance.action} ${revision} ${(plan ?? declared.finalPlan).plan.hash} ${access} ${settings}`
}

/** What is sent to a node. `plan` is absent where it is to keep or take back what it has. */
export function directiveText(governance: Governance, plan: IndexedPlan | undefined, declared: Profile): string {
  return JSON.stringify({
    ...(plan ? { plan: plan.plan } : { settings: settingsOf(declared.finalPlan.plan) }),
    ...governance,
    access: sparesAccess(governance) ? undefined : declared.access,
  })
}
