import { isApiError } from '../../kube/api-error.ts'
import { addressOf, type StoredObject } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { hubSecretName } from '../../operator/hub/authority.ts'
import { holderLabel, nodeOfLease } from '../../operator/hub/key-holder.ts'
import { ownerLabel } from '../../project/declaration-record.ts'
import { dataKinds, mayBeNamed, tellsOfChange } from '../../project/objects-in-use.ts'
import { UserError } from '../../resources/error-message.ts'
import { kinds } from '../../resources/generated/kinds.ts'

const isThere = ({ metadata }: StoredObject): boolean => !metadata.deletionTimestamp

export const isAuthority = ({ kind, metadata }: StoredObject): boolean =>
  kind === 'Secret' && metadata.name === hubSecretName

/** The resources of one site, or of all. */
export async function readResources(client: KubeClient, namespace: string | undefined): Promise<StoredObject[]> {
  try {
    const lists = await Promise.all(Object.keys(kinds).map((kind) => client.list<StoredObject>(kind, { namespace })))
    return lists.flatMap(({ items }) => items)
  } catch (error) {
    if (isApiError(error, 404)) throw new UserError("the API lacks Edgewright's CRDs; apply the folder crds/ first")
    if (isApiError(error, 403) && !namespace) throw new UserError(`${error.message}; name one site with --namespace`)
    throw error
  }
}

export const readNamespace = (client: KubeClient, name: string): Promise<StoredObject | undefined> =>
  client.get<StoredObject>({ kind: 'Namespace', name })

/** The Secrets and ConfigMaps that these resources may name, or that were applied with them. */
async function readData(client: KubeClient, namespace: string, resources: StoredObject[]): Promise<StoredObject[]> {
  const names = mayBeNamed(resources)
  const data: StoredObject[] = []
  for (const kind of dataKinds) {
    for (const outline of (await client.list<StoredObject>(kind, { namespace, outlines: true })).items) {
      const isOurs = names.has(outline.metadata.name) || outline.metadata.labels?.[ownerLabel] || tellsOfChange(outline)
      const found = isOurs && !isAuthority(outline) ? await client.get<StoredObject>(addressOf(outline)) : undefined
      if (found && found.type !== 'kubernetes.io/service-account-token') data.push(found)
    }
  }
  return data
}

/** Sites with their resources, the data that those use, and their Namespaces as far as this user may see them. */
export async function readSites(client: KubeClient, only: string | undefined): Promise<StoredObject[]> {
  const objects: StoredObject[][] = []
  const resources = (await readResources(client, only)).filter(isThere)
  for (const [site, own] of Map.groupBy(resources, ({ metadata }) => metadata.namespace ?? '')) {
    const namespace = await readNamespace(client, site).catch((error: unknown) =>
      isApiError(error, 403) ? undefined : Promise.reject(error as Error),
    )
    objects.push(namespace ? [namespace] : [], await readData(client, site, own), own)
  }
  return objects.flat().filter(isThere)
}

/** The Secret with the hub's authority, in the given namespace or wherever the only one is. */
export async function findAuthority(client: KubeClient, namespace?: string): Promise<StoredObject | undefined> {
  try {
    if (namespace) return await client.get<StoredObject>({ kind: 'Secret', namespace, name: hubSecretName })
    const { items } = await client.list<StoredObject>('Secret', { fieldSelector: `metadata.name=${hubSecretName}` })
    if (items.length <= 1) return items[0]
    const found = items.map(({ metadata }) => metadata.namespace).join(', ')
    throw new UserError(`there are operators in ${found}; choose one with --operator-namespace`)
  } catch (error) {
    if (!isApiError(error, 403)) throw error
    throw new UserError(
      `you lack the right to read the Secret ${hubSecretName}; give --operator-namespace, or leave it out with --no-authority`,
    )
  }
}

/** The records of joins and revocations, also those of deleted nodes. */
export async function readKeyHolders(client: KubeClient, namespace: string, site?: string): Promise<StoredObject[]> {
  const { items } = await client.list<StoredObject>('Lease', { namespace, labelSelector: holderLabel })
  return items.filter((lease) => site === undefined || nodeOfLease(lease).namespace === site)
}
