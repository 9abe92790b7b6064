import { isApiError } from '../kube/api-error.ts'
import { addressOf, type StoredObject } from '../kube/api-object.ts'
import type { KubeClient } from '../kube/client.ts'
import { UserError } from '../resources/error-message.ts'
import { kinds } from '../resources/generated/kinds.ts'
import { ownerLabel } from './declaration-record.ts'
import { dataKinds, mayBeNamed, tellsOfChange } from './objects-in-use.ts'
import { keyOf, type Project } from './project.ts'

export interface Scope {
  /** Read besides the namespaces that the project uses. */
  namespace: string
  allNamespaces?: boolean
  prune?: boolean
  signal?: AbortSignal
}

/** Of these outlines, the objects that have an owner or concern the project. Those with an owner come in one list. */
async function readWhole(
  client: KubeClient,
  outlines: readonly StoredObject[],
  concerns: (outline: StoredObject) => boolean,
  { kind, namespace, signal }: { kind: string; namespace?: string; signal?: AbortSignal },
): Promise<StoredObject[]> {
  const isOwned = ({ metadata }: StoredObject): boolean => metadata.labels?.[ownerLabel] !== undefined
  const whole = outlines.some(isOwned)
    ? (await client.list<StoredObject>(kind, { namespace, labelSelector: ownerLabel, signal })).items
    : []
  const owned = new Set(whole.map(keyOf))
  for (const outline of outlines.filter((each) => concerns(each) && !owned.has(keyOf(each)))) {
    const found = await client.find<StoredObject>(addressOf(outline), signal)
    if (found) whole.push(found)
  }
  return whole
}

/**
 * All that the API holds where the project would go, but for Secrets and ConfigMaps that have nothing to do with us.
 * It throws rather than answer a part that pruning would trust.
 */
export async function readLiveObjects(client: KubeClient, project: Project, scope: Scope): Promise<StoredObject[]> {
  const { signal } = scope
  const objects = project.declared.map(({ object }) => object)
  const declaredKinds = new Set(objects.map(({ kind }) => kind))
  const declaredKeys = new Set(objects.map(keyOf))
  const used = new Set([scope.namespace, ...objects.flatMap(({ metadata }) => metadata.namespace || [])])

  async function list(kind: string, namespace: string | undefined, outlines = false): Promise<StoredObject[]> {
    try {
      const { items, lacksCrd } = await client.list<StoredObject>(kind, { namespace, outlines, signal })
      if (lacksCrd && declaredKinds.has(kind))
        throw new UserError(`the API lacks the CRD of ${kind}; apply the folder crds/`)
      return items
    } catch (error) {
      // Many who may apply Tasks may not list Secrets.
      if (isApiError(error, 403) && !scope.prune && !declaredKinds.has(kind)) return []
      throw error
    }
  }

  const live: StoredObject[][] = []
  for (const namespace of scope.allNamespaces ? [undefined] : used) {
    const resources = (await Promise.all(Object.keys(kinds).map((kind) => list(kind, namespace)))).flat()
    const names = mayBeNamed([...resources, ...objects])
    const concerns = (outline: StoredObject): boolean =>
      names.has(outline.metadata.name) || declaredKeys.has(keyOf(outline)) || tellsOfChange(outline)
    const data = dataKinds.map(async (kind) =>
      readWhole(client, await list(kind, namespace, true), concerns, { kind, namespace, signal }),
    )
    live.push(resources, ...(await Promise.all(data)))
  }
  for (const object of objects.filter(({ kind }) => kind === 'Namespace')) {
    const found = await client.get<StoredObject>(addressOf(object), signal)
    if (found) live.push([found])
  }
  return live.flat()
}
