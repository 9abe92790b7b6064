import type { StoredObject } from '../../kube/api-object.ts'
import { governedHash, type HealthGates } from '../../protocol/rollout.ts'
import { contentHash } from '../../resources/content-hash.ts'
import { milliseconds } from '../../resources/duration.ts'
import type { Specs, Statuses } from '../../resources/generated/kinds.ts'
import type { Resource } from '../../resources/resource.ts'
import type { NodeView } from '../site/assess-resources.ts'
import { timestamp } from '../status/conditions.ts'
import { hashApartFromAccess } from './access-history.ts'
import { rolloutAnnotations } from './annotations.ts'

export type Rollout = Resource<'Rollout'> & StoredObject

/** All that a restarted operator needs besides the nodes' reports. `waves` is absent until the first node can begin. */
export type Progress = Pick<Statuses['Rollout'], 'breach' | 'waves' | 'rejectedPlans' | 'digests'> &
  Required<Pick<Statuses['Rollout'], 'revision' | 'phase' | 'wave' | 'waveStartTime'>>

export function gatesOf({ timeout, soakTime, safeStatePort, healthGates }: Specs['Rollout']): HealthGates {
  return { timeoutMs: milliseconds(timeout), soakMs: milliseconds(soakTime), safeStatePort, ports: [], ...healthGates }
}

/** As far as it has told, the node has stored what is declared for it. */
export function hasDeclaredPlan({ state: { reportedPlan }, profile }: NodeView): boolean {
  return reportedPlan !== undefined && governedHash(reportedPlan.plan) === governedHash(profile.finalPlan.plan)
}

export function plansOf(nodes: readonly NodeView[]): string[] {
  const profiles = new Set(nodes.map(({ profile }) => profile))
  return [...new Set(profiles.values().map(({ finalPlan }) => governedHash(finalPlan.plan).slice(0, 12)))].sort()
}

function digestOf({ metadata, spec }: Rollout, plans: readonly string[]): string {
  const retry = metadata.annotations?.[rolloutAnnotations.retry]
  return contentHash({ uid: metadata.uid, plans, gates: gatesOf(spec), waves: spec.waves, retry }).slice(0, 10)
}

/** A controller that joins or leaves adds or takes away a plan, and that is no reason to try a bad change again. */
function isStillRejected(rejected: readonly string[], nodes: readonly NodeView[]): boolean {
  const [before, now] = [new Set(rejected), new Set(plansOf(nodes))]
  const isReverted = nodes.every((node) => hasDeclaredPlan(node) || (node.offline && !node.state.report))
  return now.isSupersetOf(before) || (now.isSubsetOf(before) && !isReverted)
}

function digestsOf(rollout: Rollout, nodes: readonly NodeView[]): NonNullable<Progress['digests']> {
  const apart = [...new Set(nodes.map(({ profile }) => hashApartFromAccess(profile)))].sort()
  return { declared: digestOf(rollout, plansOf(nodes)), apartFromAccess: digestOf(rollout, apart) }
}

/**
 * The progress so far if it is of the change that is declared now, or else the start of a new revision. Taking access
 * away is no new change. `grantsMore` is unknown to an operator that has just started.
 */
export function progressOf(
  rollout: Rollout,
  nodes: readonly NodeView[],
  earlier: Partial<Progress> = {},
  grantsMore?: boolean,
): Progress {
  const { revision = '0', phase = 'Progressing', wave = 1, waveStartTime = timestamp() } = earlier
  const { breach, waves, rejectedPlans } = earlier
  const [count, firstDigest] = revision.split('-')
  const digest = earlier.digests?.declared ?? firstDigest
  const digests = digestsOf(rollout, nodes)
  const soFar = { revision, phase, wave, waveStartTime, breach, waves, rejectedPlans, digests }
  if (nodes.some(({ held }) => held)) return { ...soFar, digests: earlier.digests }
  if (digest === digests.declared) return soFar
  // In doubt, a grant goes through the waves, and a change that was taken back stays back.
  if (earlier.digests?.apartFromAccess === digests.apartFromAccess && !(grantsMore ?? !rejectedPlans))
    return { ...soFar, rejectedPlans: rejectedPlans && plansOf(nodes) }
  if (rejectedPlans && digest === digestOf(rollout, rejectedPlans) && isStillRejected(rejectedPlans, nodes))
    return { ...soFar, digests: earlier.digests && { ...digests, declared: digest } }
  // The count tells a change from an equal one before it, which nodes may remember.
  const next = `${(Number(count) || 0) + 1}-${digests.declared}`
  return { revision: next, phase: 'Progressing', wave: 1, waveStartTime: timestamp(), digests }
}
