import type { StoredObject } from '../../kube/api-object.ts'
import type { LinkedPart } from '../../linker/link.ts'
import { partKey } from '../../protocol/part.ts'
import type { Finding } from '../../protocol/report.ts'
import { describeField, type Diagnostic } from '../../resources/diagnostic.ts'
import { formatRef, refOf, type Resource, type ResourceRef } from '../../resources/resource.ts'
import { type Assessment, clipped, type Verdict } from '../status/conditions.ts'
import { NodeState } from './node-state.ts'
import { Profile } from './profile.ts'

/** One node in one pass over its site. */
export interface NodeView {
  object: Resource<'EdgeNode'> & StoredObject
  state: NodeState
  profile: Profile
  offline: boolean
  /** Why a Rollout, or a change that has not arrived whole, keeps the profile from it. */
  withheld?: Verdict
  /** The profile may be half of a change, so that a mistake in it need not be one. */
  held?: boolean
  /** It is new to this control plane, and has not been given a plan by it. */
  isNew?: boolean
}

/** It has not reported to this operator yet, and may at any moment. */
export const isUnheard = (node: NodeView): boolean => !node.state.report && !node.offline

type Warning = Assessment['warning']

const maxFailures = 10
const running: Verdict = { state: 'Ready', reason: 'Running', message: '' }
const progressing: Verdict = { state: 'Progressing', reason: 'Progressing', message: '' }
export const offline: Verdict = {
  state: 'Waiting',
  reason: 'NodeOffline',
  message: 'the node is not connected; it catches up when it returns',
}
const urgency: Verdict['state'][] = ['Ready', 'Waiting', 'Progressing', 'Failing', 'Stalled']
const worse = (a: Verdict, b: Verdict): Verdict => (urgency.indexOf(b.state) > urgency.indexOf(a.state) ? b : a)

/**
 * For a resource that only depends on a broken one. The commit that mends that one leaves this one's generation as it
 * is, so Flux would take a `Stalled` that is still here for that commit's result.
 */
const secondHand = (verdict: Verdict): Verdict =>
  verdict.state === 'Stalled' ? { ...verdict, state: 'Failing' } : verdict

function mistakeVerdict(errors: Diagnostic[]): Verdict | undefined {
  return (
    errors[0] && {
      state: 'Stalled',
      reason: errors[0].reason,
      message: errors.slice(0, 5).map(describeField).join('. '),
    }
  )
}

function heldVerdict({ heldBy: [cause] }: LinkedPart): Verdict {
  if (!cause?.resource) return progressing
  const culprit = cause.resource.name ? formatRef(cause.resource) : 'the EdgeNode'
  return { state: 'Failing', reason: 'DependencyFailed', message: `${culprit} has a mistake: ${describeField(cause)}` }
}

function findingsOn(state: NodeState, linked: LinkedPart, resource: ResourceRef): Finding[] {
  const report = state.part(partKey(linked))
  if (!report || report.hash !== linked.part?.hash) return []
  return report.findings.filter((each) => !each.resource || formatRef(each.resource) === formatRef(resource))
}

/** A fault is told to the whole project. It is the Program's that it names, and a missed deadline is also its Task's. */
function isBystander({ state, profile }: NodeView, { reason }: Finding, { kind, name }: ResourceRef): boolean {
  const fault = state.report?.status?.plc?.fault
  if (fault?.reason !== reason || !(fault.program ?? fault.task)) return false
  if (kind === 'Program') return name !== fault.program
  if (kind !== 'Task' || (fault.program && reason !== 'WatchdogExpired')) return true
  const task = profile.resources.find((each) => each.kind === kind && each.metadata.name === name)
  return ((task as Resource<'Task'> | undefined)?.spec.name ?? name) !== fault.task
}

function partVerdict(node: NodeView, linked: LinkedPart, resource: ResourceRef): Verdict {
  if (!linked.part) return heldVerdict(linked)
  if (node.offline) return offline
  const error = findingsOn(node.state, linked, resource).find(({ severity }) => severity === 'error')
  if (error) {
    const isStalled = error.permanent && !isBystander(node, error, resource)
    return { state: isStalled ? 'Stalled' : 'Failing', reason: error.reason, message: error.message }
  }
  const report = node.state.part(partKey(linked))
  if (report?.hash !== linked.part.hash) return secondHand(node.withheld ?? progressing)
  const [cause] = report.state === 'Failed' ? report.findings : []
  if (!cause?.resource) return report.state === 'Running' ? running : progressing
  return {
    state: 'Failing',
    reason: 'DependencyFailed',
    message: `${formatRef(cause.resource)} failed: ${cause.message}`,
  }
}

/** How one resource stands on one node. */
export function assessOnNode(node: NodeView, resource: ResourceRef): { verdict: Verdict; warning: Warning } {
  const diagnostics = node.profile.diagnosticsOf(resource)
  const parts = node.profile.partsOf(resource)
  const mistake = mistakeVerdict(diagnostics.filter(({ severity }) => severity === 'error'))
  const verdict =
    node.held && (mistake || parts.some(({ part }) => !part))
      ? (node.withheld ?? progressing)
      : (mistake ?? parts.map((linked) => partVerdict(node, linked, resource)).reduce(worse, running))
  const linkWarning = diagnostics.find(({ severity }) => severity === 'warning')
  const found = parts
    .flatMap((linked) => findingsOn(node.state, linked, resource))
    .find(({ severity }) => severity === 'warning')
  const warning = found ?? (linkWarning && { reason: linkWarning.reason, message: describeField(linkWarning) })
  return { verdict, warning: warning && { reason: warning.reason, message: warning.message } }
}

interface Tally {
  desired: number
  ready: number
  worst: Verdict
  warning: Warning
  failures: { node: string; reason: string; message: string }[]
}

function count(tally: Tally, cohort: readonly NodeView[], resource: ResourceRef): void {
  const { verdict, warning } = assessOnNode(cohort[0] as NodeView, resource)
  const { state, reason, message } = verdict
  tally.desired += cohort.length
  tally.worst = worse(tally.worst, verdict)
  tally.warning ??= warning
  if (state === 'Ready') tally.ready += cohort.length
  if (state === 'Ready' || state === 'Progressing') return
  for (const { object } of cohort.slice(0, maxFailures))
    tally.failures.push({ node: object.metadata.name, reason, message: clipped(message) })
}

function summarise(tally: Tally | undefined): Assessment {
  if (!tally) {
    const message = 'no EdgeNode matches spec.nodeSelector; label a node, or add one with "edgewright join"'
    return {
      verdict: { state: 'Waiting', reason: 'NoNodeSelected', message },
      fields: { nodes: { desired: 0, ready: 0 } },
    }
  }
  const { desired, ready, worst, warning } = tally
  const failures = tally.failures.sort((a, b) => (a.node < b.node ? -1 : 1)).slice(0, maxFailures)
  const count = `${ready} of ${desired} ${desired === 1 ? 'node runs' : 'nodes run'} this generation`
  const named = failures.find(({ reason }) => reason === worst.reason)
  const cause = named && desired > 1 ? `${named.message} (on ${named.node}; ${count})` : worst.message
  const nodes = { desired, ready, failures: failures.length > 0 ? failures : undefined }
  return { verdict: { ...worst, message: cause || count }, warning, fields: { nodes } }
}

/** Nodes that are in the same state are judged once. `nodes` must be in the order of their names. */
export function assessResources(nodes: readonly NodeView[]): (resource: ResourceRef) => Assessment {
  const tallies = new Map<string, Tally>()
  for (const [profile, alike] of Map.groupBy(nodes, (node) => node.profile)) {
    const cohorts = Map.groupBy(
      alike,
      (node) => `${node.withheld?.message} ${node.offline ? '' : node.state.signature}`,
    )
    for (const cohort of cohorts.values()) {
      for (const resource of profile.resources.map(refOf)) {
        const tally = tallies.get(formatRef(resource)) ?? {
          desired: 0,
          ready: 0,
          worst: running,
          warning: undefined,
          failures: [],
        }
        tallies.set(formatRef(resource), tally)
        count(tally, cohort, resource)
      }
    }
  }
  return (resource) => summarise(tallies.get(formatRef(resource)))
}
