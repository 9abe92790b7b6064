import { isShutOut } from '../../protocol/access/limits.ts'
import { planOf } from '../../protocol/plan.ts'
import { settingsOf, withSettings } from '../../protocol/rollout.ts'
import type { Governance } from '../rollout/wavefront.ts'
import type { NodeView } from './assess-resources.ts'
import { type IndexedPlan, indexPlan } from './profile.ts'

/**
 * The agent of 0.1.0 ignores a directive's limits. While it is to keep what it has, it is given that same plan without
 * the logins that were deleted. Running a plan ends a trial, so this waits until none is under way.
 */
export function planWithoutLogins({ state, profile }: NodeView, governance: Governance): IndexedPlan | undefined {
  const { report, reportedPlan } = state
  if (!report || report.limitsAccess || !reportedPlan) return undefined
  if (governance.action !== 'keep' && governance.action !== 'return') return undefined
  if (governance.action === 'keep' && governance.sparesAccess) return undefined
  const { trial, parts } = report
  const isToReturn = governance.action === 'return' && trial?.revision === governance.revision
  const restingPhases = isToReturn ? ['Failed', 'Returned'] : ['Failed', 'Returned', 'Passed']
  if (trial && (!restingPhases.includes(trial.phase) || parts.some((part) => part.state === 'Applying')))
    return undefined
  const entries = reportedPlan.plan.entries.filter((entry) => !isShutOut(entry, profile.access))
  if (entries.length === reportedPlan.plan.entries.length) return undefined
  const settings = ('settings' in governance && governance.settings) || settingsOf(profile.finalPlan.plan)
  return indexPlan(withSettings(planOf(entries), settings))
}
