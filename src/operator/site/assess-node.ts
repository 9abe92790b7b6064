import { thisNode } from '../../linker/part-linker.ts'
import { enrolledKeyOf } from '../hub/join-tokens.ts'
import type { Assessment, Verdict } from '../status/conditions.ts'
import { assessOnNode, type NodeView, offline } from './assess-resources.ts'
import { NodeState } from './node-state.ts'
import { clonedCondition } from './rivals.ts'

/** A change that arrives within this time does not touch the EdgeNode. */
export const behindAfterMs = 30_000

const planNotStored = {
  reason: 'PlanNotStored',
  message: "the node has not taken its latest plan; the agent's log has the cause",
}

const isBehind = ({ behindSince }: NodeState): boolean =>
  behindSince !== undefined && performance.now() - behindSince >= behindAfterMs

/** All that a node's assessment depends on, besides its object. While each stays the same value, so does that. */
export const groundsOf = ({ state, profile, offline, withheld, isNew }: NodeView): unknown[] => [
  state.report,
  state.hello,
  state.rivals.condition,
  isBehind(state),
  profile,
  offline,
  withheld?.message,
  isNew,
]

function verdictOf(node: NodeView): Verdict {
  const { verdict } = assessOnNode(node, thisNode)
  if (verdict.state === 'Stalled') return verdict
  if (node.offline) {
    const isNew = !node.object.status?.agentVersion
    return isNew
      ? {
          ...offline,
          message: `no agent has connected yet; "edgewright join ${node.object.metadata.name}" prints its command`,
        }
      : offline
  }
  if (!node.state.report)
    return { state: 'Progressing', reason: 'Progressing', message: 'waiting for the agent to connect' }
  // A tool that applies the rest only once the nodes are Ready would never get there.
  if (verdict.reason === 'AwaitingSources')
    return { state: 'Ready', reason: 'Running', message: 'the agent is connected' }
  return {
    ...verdict,
    message:
      verdict.message || (verdict.state === 'Ready' ? 'the agent is connected' : 'the node is applying its settings'),
  }
}

/** The status of an EdgeNode. What only its agent can tell stays as it was while the agent is away. */
export function assessNode(node: NodeView, hub: { url: string; fingerprint: string }): Assessment {
  const { object, state } = node
  const { agentVersion, capacity, plc, attention, connected, conditions: earlier = [] } = object.status ?? {}
  const told =
    state.report?.conditions ?? earlier.map(({ type, status, reason, message }) => ({ type, status, reason, message }))
  const conditions = told.filter(({ type }) => type !== 'Behind' && type !== clonedCondition)
  const { condition: cloned } = state.rivals
  if (cloned) conditions.push(cloned)
  const awaitsSources = node.withheld?.reason === 'AwaitingSources' ? node.withheld : undefined
  if (isBehind(state) || awaitsSources) {
    const { reason, message } = node.offline ? offline : (node.held && node.withheld) || planNotStored
    conditions.push({ type: 'Behind', status: 'True', reason, message })
  }
  const fields = {
    agentVersion,
    capacity,
    ...state.hello,
    plc: state.report ? state.report.status?.plc : plc,
    attention: state.report ? state.report.status?.attention : attention,
    connected: !node.offline && (state.report !== undefined || (connected ?? false)),
    adopted: node.isNew ? false : undefined,
    hub,
    keyHash: enrolledKeyOf(object),
  }
  const unfinished = conditions.find(({ type }) => type === 'UninstallFailed' || type === 'RestorePending')
  const warning = cloned ?? awaitsSources ?? assessOnNode(node, thisNode).warning ?? unfinished
  return { verdict: verdictOf(node), warning, conditions, fields }
}
