import { isApiError } from '../../kube/api-error.ts'
import { addressOf, type StoredObject } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { type EdgeNode, enrolledKeyOf } from '../../operator/hub/join-tokens.ts'
import { holderIn, leaseOf, nodeOfLease, revokedKey } from '../../operator/hub/key-holder.ts'
import { fingerprint } from '../../pki/read-certificate.ts'
import { UserError } from '../../resources/error-message.ts'
import { namedAtMost } from '../../resources/named-at-most.ts'
import type { Secret } from '../../resources/resource.ts'
import { type RestoreStep, stepFor } from './plan-restore.ts'
import { findAuthority, readNamespace } from './read-control-plane.ts'

const fingerprintOf = (secret: StoredObject): string =>
  fingerprint(Buffer.from((secret as Secret).data?.['ca.crt'] ?? '', 'base64').toString())

/** The node of `up` is left out, since it joins again by itself. */
async function nodesTrusting(client: KubeClient, authority: StoredObject): Promise<string[]> {
  const trusted = fingerprintOf(authority)
  return (await client.list<EdgeNode>('EdgeNode')).items
    .filter((node) => node.status?.hub?.fingerprint === trusted && node.status.agentVersion)
    .filter((node) => (enrolledKeyOf(node) ?? revokedKey) !== revokedKey)
    .map(({ metadata }) => `${metadata.namespace}/${metadata.name}`)
    .filter((node) => node !== 'default/local')
}

/** The step that puts the saved authority where this control plane's operator looks for it. */
export async function planAuthority(
  client: KubeClient,
  saved: StoredObject,
  options: { operatorNamespace?: string; replaceAuthority?: boolean },
): Promise<RestoreStep> {
  const live = await findAuthority(client, options.operatorNamespace)
  if (live && fingerprintOf(live) === fingerprintOf(saved)) return { action: 'unchanged', object: live, saved, live }
  const joined = live && !options.replaceAuthority ? await nodesTrusting(client, live) : []
  if (joined.length > 0) {
    throw new UserError(
      `this hub has another authority, which ${namedAtMost(joined, 5)} joined; add --replace-authority and join those again, or --no-authority and join the backup's nodes again`,
    )
  }
  const namespace = options.operatorNamespace ?? live?.metadata.namespace ?? saved.metadata.namespace
  return stepFor({ ...saved, metadata: { ...saved.metadata, namespace } }, live)
}

export async function ensureNamespace(client: KubeClient, name: string): Promise<void> {
  if (!(await readNamespace(client, name)))
    await client.create({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } })
}

/** Writes a record of a join or a revocation, unless the control plane knows of a later one. */
export async function restoreKeyHolder(client: KubeClient, saved: StoredObject, namespace: string): Promise<void> {
  const [holder, node] = [holderIn(saved), nodeOfLease(saved)]
  const live = await client.get<StoredObject>(addressOf(leaseOf(holder, node, namespace)))
  if (live && holderIn(live).serial >= holder.serial) return
  try {
    await client[live ? 'replace' : 'create'](leaseOf(holder, node, namespace, live))
  } catch (error) {
    if (!isApiError(error, 409)) throw error
    await restoreKeyHolder(client, saved, namespace)
  }
}
