import { isApiError } from '../kube/api-error.ts'
import { addressOf, type StoredObject } from '../kube/api-object.ts'
import type { KubeClient } from '../kube/client.ts'
import { kinds } from '../resources/generated/kinds.ts'
import type { Project } from './project.ts'

export interface Scope {
  /** Read besides the namespaces that the project uses. */
  namespace: string
  allNamespaces?: boolean
  prune?: boolean
  signal?: AbortSignal
}

/** All that the API holds where the project would go. It throws rather than answer a part that pruning would trust. */
export async function readLiveObjects(client: KubeClient, project: Project, scope: Scope): Promise<StoredObject[]> {
  const { signal } = scope
  const objects = project.declared.map(({ object }) => object)
  const declaredKinds = new Set(objects.map(({ kind }) => kind))
  const used = new Set([scope.namespace, ...objects.flatMap(({ metadata }) => metadata.namespace || [])])

  async function list(kind: string, namespace: string | undefined): Promise<StoredObject[]> {
    try {
      return (await client.list<StoredObject>(kind, { namespace, signal })).items
    } catch (error) {
      // Many who may apply Tasks may not list Secrets.
      if (isApiError(error, 403) && !scope.prune && !declaredKinds.has(kind)) return []
      throw error
    }
  }

  const live: StoredObject[][] = []
  for (const namespace of scope.allNamespaces ? [undefined] : used) {
    const lists = [...Object.keys(kinds), 'Secret', 'ConfigMap'].map((kind) => list(kind, namespace))
    live.push(...(await Promise.all(lists)))
  }
  for (const object of objects.filter(({ kind }) => kind === 'Namespace')) {
    const found = await client.get<StoredObject>(addressOf(object), signal)
    if (found) live.push([found])
  }
  return live.flat()
}
