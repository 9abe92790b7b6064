import type { ControlProject, DeviceDefinition } from '../../ports/control-project.ts'
import { isShutOut } from '../../protocol/access/limits.ts'
import { controlPart } from '../../protocol/parts/control.ts'
import { unknownToFirstRelease } from '../../protocol/parts/first-release-devices.ts'
import type { IoSettings } from '../../protocol/parts/io-device.ts'
import { planOf } from '../../protocol/plan.ts'
import { settingsOf, withSettings } from '../../protocol/rollout.ts'
import type { Governance } from '../rollout/wavefront.ts'
import type { Verdict } from '../status/conditions.ts'
import type { NodeView } from './assess-resources.ts'
import { type IndexedPlan, indexPlan, type Profile } from './profile.ts'

const unknownByProfile = new WeakMap<Profile, string[]>()

function unknownIn({ parts }: Profile): string[] {
  const project = parts.values().find(({ kind }) => kind === controlPart.kind)?.content as ControlProject | undefined
  return ((project?.devices ?? []) as DeviceDefinition<IoSettings>[]).flatMap((device) => {
    const unknown = unknownToFirstRelease(device)
    return unknown ? `${unknown} of IoDevice/${device.resource}` : []
  })
}

/** Why a node with the agent of 0.1.0 must keep what it runs, if it must. */
export function tooOldVerdict({ object, state: { report }, profile }: NodeView): Verdict | undefined {
  if (!report || report.limitsAccess) return undefined
  if (!unknownByProfile.has(profile)) unknownByProfile.set(profile, unknownIn(profile))
  const [unknown] = unknownByProfile.get(profile) ?? []
  if (!unknown) return undefined
  const message = `the agent of ${object.metadata.name} does not know ${unknown}, so the node keeps what it runs; upgrade the agent`
  return { state: 'Waiting', reason: 'UnsupportedPart', message }
}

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
