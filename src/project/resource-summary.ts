import type { StoredObject } from '../kube/api-object.ts'
import type { Kind, Specs, Statuses } from '../resources/generated/kinds.ts'
import type { Readiness } from './readiness.ts'

type Of<K extends Kind, Field extends keyof Statuses[K]> = Pick<Statuses[K], Field>

/** How a resource stands, without its spec: what `status` and the console show. */
export interface ResourceSummary
  extends
    Of<'Task', 'nodes'>,
    Of<'EdgeNode', 'connected' | 'agentVersion' | 'capacity' | 'plc'>,
    Of<'Rollout', 'revision' | 'phase' | 'wave' | 'waves' | 'breach'>,
    Of<'GitSource', 'appliedCommit'> {
  kind: Kind
  name: string
  state: Readiness['state']
  reason: string
  message: string
  conditions: NonNullable<Statuses['Task']['conditions']>
  labels?: Record<string, string>
  nodeSelector?: Record<string, string>
  /** Of a GitSource, without any credentials in it. */
  repository?: string
}

type AnyStatus = Partial<ResourceSummary> & { observedGeneration?: number }

function verdictOf(
  { metadata }: StoredObject,
  { observedGeneration, conditions = [] }: AnyStatus,
): Pick<ResourceSummary, 'state' | 'reason' | 'message'> {
  const ready = conditions.find(({ type }) => type === 'Ready')
  if (!ready || observedGeneration !== metadata.generation)
    return { state: 'Progressing', reason: 'NotObserved', message: 'the operator has not seen this generation yet' }
  const isStalled = conditions.some(({ type, status }) => type === 'Stalled' && status === 'True')
  const state = isStalled ? 'Stalled' : ready.status === 'True' ? 'Ready' : 'Progressing'
  return { state, reason: ready.reason, message: ready.message }
}

export function summariseResource(object: StoredObject): ResourceSummary {
  const status = (object.status ?? {}) as AnyStatus
  const { nodeSelector, url } = (object.spec ?? {}) as Partial<Specs['Task'] & Specs['GitSource']>
  const { conditions = [], nodes, connected, agentVersion, capacity, plc } = status
  const { revision, phase, wave, waves, breach, appliedCommit } = status
  return {
    kind: object.kind as Kind,
    name: object.metadata.name,
    ...verdictOf(object, status),
    labels: object.metadata.labels,
    nodeSelector,
    conditions,
    nodes,
    connected,
    agentVersion,
    capacity,
    plc,
    revision,
    phase,
    wave,
    waves,
    breach,
    appliedCommit,
    repository: object.kind === 'GitSource' ? url?.replace(/\/\/[^/]*@/, '//') : undefined,
  }
}
