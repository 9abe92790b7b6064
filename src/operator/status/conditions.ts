import type { StoredObject } from '../../kube/api-object.ts'
import type { NodeCondition } from '../../protocol/report.ts'

export interface Verdict {
  /** `Waiting` and `Failing` may pass with no change to this resource; only a user can mend `Stalled`. */
  state: 'Ready' | 'Progressing' | 'Waiting' | 'Failing' | 'Stalled'
  reason: string
  message: string
}

export interface Condition extends NodeCondition {
  lastTransitionTime: string
  observedGeneration?: number
}

/** What the operator has found, before it is worded as a status. */
export interface Assessment {
  verdict: Verdict
  warning?: Pick<Verdict, 'reason' | 'message'>
  conditions?: NodeCondition[]
  fields?: object
}

export interface Status {
  observedGeneration?: number
  conditions?: Condition[]
}

const maxMessageLength = 2000

export const clipped = (message: string): string =>
  message.length > maxMessageLength ? `${message.slice(0, maxMessageLength)}…` : message

export const timestamp = (): string => new Date().toISOString().replace(/\.\d+Z$/, 'Z')

/** The one place where the kstatus rules are kept. */
export function statusOf(object: StoredObject, { verdict, warning, conditions = [], fields }: Assessment): Status {
  const { state, reason, message } = verdict
  const observedGeneration = object.metadata.generation
  const all: NodeCondition[] = [{ type: 'Ready', status: state === 'Ready' ? 'True' : 'False', reason, message }]
  if (state !== 'Ready')
    all.push({ type: state === 'Stalled' ? 'Stalled' : 'Reconciling', status: 'True', reason, message })
  if (warning) all.push({ type: 'Warning', status: 'True', reason: warning.reason, message: warning.message })
  const ours = ['Ready', 'Stalled', 'Reconciling', 'Warning']
  all.push(...new Map(conditions.filter(({ type }) => !ours.includes(type)).map((each) => [each.type, each])).values())
  const earlier = (object.status as Status | undefined)?.conditions ?? []
  const stamped = all.map((condition): Condition => {
    const same = earlier.find(({ type, status }) => type === condition.type && status === condition.status)
    return {
      ...condition,
      message: clipped(condition.message),
      observedGeneration,
      lastTransitionTime: same?.lastTransitionTime ?? timestamp(),
    }
  })
  return { ...fields, observedGeneration, conditions: stamped }
}

export const isStalled = (object: StoredObject): boolean =>
  (object.status as Status | undefined)?.conditions?.some(({ type }) => type === 'Stalled') ?? false

export function readyOf(object: StoredObject): Condition | undefined {
  return (object.status as Status | undefined)?.conditions?.find(({ type }) => type === 'Ready')
}
