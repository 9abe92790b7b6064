import type { StoredObject } from '../kube/api-object.ts'
import type { KubeClient } from '../kube/client.ts'
import { keyOf } from './project.ts'

interface ObservedStatus {
  observedGeneration?: number
  conditions?: { type: string; status: string; reason: string; message: string }[]
}

export interface Readiness {
  state: 'Ready' | 'Progressing' | 'Stalled'
  message: string
}

/** Judges one of our resources by the kstatus rules. */
export function readinessOf(object: StoredObject | undefined): Readiness {
  if (!object || object.metadata.deletionTimestamp) return { state: 'Stalled', message: 'it has been deleted' }
  const { observedGeneration, conditions = [] } = (object.status ?? {}) as ObservedStatus
  if (observedGeneration !== object.metadata.generation) {
    return { state: 'Progressing', message: 'the operator has not seen this generation yet' }
  }
  const stalled = conditions.find(({ type, status }) => type === 'Stalled' && status === 'True')
  const ready = conditions.find(({ type }) => type === 'Ready')
  const { reason, message } = stalled ?? ready ?? { reason: 'Progressing', message: 'it has no Ready condition yet' }
  return {
    state: stalled ? 'Stalled' : ready?.status === 'True' ? 'Ready' : 'Progressing',
    message: `${reason}: ${message}`,
  }
}

/** These objects as they are now, by key, with one list for each kind and namespace. */
export async function readAgain(
  client: KubeClient,
  objects: readonly StoredObject[],
): Promise<Map<string, StoredObject>> {
  const collections = new Map(
    objects.map(({ kind, metadata: { namespace } }) => [`${namespace}/${kind}`, { kind, namespace }]),
  )
  const lists = Array.from(collections.values(), ({ kind, namespace }) =>
    client.list<StoredObject>(kind, { namespace }),
  )
  return new Map((await Promise.all(lists)).flatMap(({ items }) => items.map((item) => [keyOf(item), item] as const)))
}
