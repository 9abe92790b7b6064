import { isApiError } from '../../kube/api-error.ts'
import { addressOf, type StoredObject } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { controlKinds } from '../../linker/control/node-ports.ts'
import { dataKinds, installationSecretName, mayBeNamed } from '../../project/objects-in-use.ts'
import { isCreatedBy, openRestoreIn } from '../../project/open-restore.ts'
import { keyOf } from '../../project/project.ts'
import { UserError } from '../../resources/error-message.ts'
import { namedAtMost } from '../../resources/named-at-most.ts'
import { formatRef, refOf } from '../../resources/resource.ts'
import { readNamespace, readResources } from './read-control-plane.ts'
import { isSameAs, restoredObject } from './restored-object.ts'

export interface RestoreStep {
  action: 'created' | 'configured' | 'unchanged' | 'deleted'
  object: StoredObject
  saved?: StoredObject
  live?: StoredObject
  keepsAccess?: boolean
}

export interface SitePlan {
  /** The Namespace, if it has to be created. */
  namespace?: StoredObject
  steps: RestoreStep[]
  /** What decides who gets in, differs from the backup, and is left as it is. */
  withheld: StoredObject[]
  /** What the site has, and the backup lacks. */
  newer: StoredObject[]
  /** The very site that was saved, and not one that was made again. */
  isSameSite: boolean
  /** An earlier restore was cut off here. */
  isResumed: boolean
}

const accessKinds = ['User', 'LdapServer', 'OpcUaServer', 'FirewallRule']

const isControl = ({ kind }: StoredObject): boolean => controlKinds.some((each) => each === kind)

const grantsAccess = ({ kind, spec }: StoredObject): boolean =>
  accessKinds.includes(kind) ||
  (kind === 'Function' && (spec as { public?: unknown }).public !== undefined) ||
  (kind === 'MqttPublisher' && Boolean((spec as { writable?: unknown[] }).writable?.length))

export function stepFor(saved: StoredObject, live: StoredObject | undefined, keepsAccess = false): RestoreStep {
  if (live?.metadata.deletionTimestamp)
    throw new UserError(`${formatRef(refOf(live))} is still being deleted; restore again once it is gone`)
  const object = restoredObject(saved, live, keepsAccess)
  if (live && isSameAs(object, live)) return { action: 'unchanged', object: live, saved, live }
  return { action: live ? 'configured' : 'created', object, saved, live, keepsAccess }
}

function refuseMixedProject(site: string, { steps, newer }: SitePlan): void {
  const others = newer.filter(isControl).map((object) => formatRef(refOf(object)))
  if (others.length === 0 || !steps.some(({ action, object }) => action !== 'unchanged' && isControl(object))) return
  throw new UserError(
    `${site} has ${namedAtMost(others, 5)}, which the backup lacks, so its PLCs would run a mix of two projects; add --prune to delete what the backup lacks`,
  )
}

/** Compares a site with what was saved of it. It writes nothing. */
export async function planSite(
  client: KubeClient,
  site: string,
  objects: readonly StoredObject[],
  options: { withAccess?: boolean; prune?: boolean },
): Promise<SitePlan> {
  const savedNamespace = objects.find(({ kind, metadata }) => kind === 'Namespace' && metadata.name === site)
  const liveNamespace = await readNamespace(client, site).catch((error: unknown) =>
    isApiError(error, 403) ? 'hidden' : Promise.reject(error as Error),
  )
  if (liveNamespace !== 'hidden' && liveNamespace?.metadata.deletionTimestamp)
    throw new UserError(`the namespace ${site} is still being deleted; restore again once it is gone`)
  const own = objects.filter(({ metadata }) => metadata.namespace === site)
  const installations = new Set(own.map(({ metadata }) => installationSecretName(metadata)))
  const saved = own.filter(({ kind, metadata }) => kind !== 'Secret' || !installations.has(metadata.name))
  const resources = await readResources(client, site)
  const live = new Map(resources.map((object) => [keyOf(object), object]))
  for (const object of saved.filter(({ kind }) => dataKinds.includes(kind))) {
    const found = await client.get<StoredObject>(addressOf(object))
    if (found) live.set(keyOf(found), found)
  }

  const uids = new Set(objects.map(({ metadata }) => metadata.uid))
  const survivors = [...live.values(), ...(liveNamespace && liveNamespace !== 'hidden' ? [liveNamespace] : [])]
  const isSameSite = survivors.some(({ metadata }) => uids.has(metadata.uid))
  const cutOff = await openRestoreIn(client, site)
  const isRebuilt = resources.some((object) => object.kind !== 'EdgeNode' && !isCreatedBy(cutOff, object))
  // In a site that is in use, access that differs was changed on purpose, and may have been taken away.
  const keepsAccess = !options.withAccess && (isSameSite || isRebuilt)
  // A site that was rebuilt from Git lacks its Secrets without anyone having deleted them.
  const credentials = mayBeNamed(isSameSite ? saved.filter(grantsAccess) : [])
  const concernsAccess = (object: StoredObject): boolean =>
    grantsAccess(object) ||
    (object.kind === 'Secret' && (live.has(keyOf(object)) || credentials.has(object.metadata.name)))

  const all = saved.map((object) => stepFor(object, live.get(keyOf(object)), keepsAccess))
  const isWithheld = ({ action, object }: RestoreStep): boolean =>
    keepsAccess && action !== 'unchanged' && concernsAccess(object)
  const savedKeys = new Set(saved.map(keyOf))
  const newer = resources.filter((object) => !savedKeys.has(keyOf(object)) && !object.metadata.deletionTimestamp)
  // Deleting a FirewallRule may open what it closed.
  const isPruned = ({ kind }: StoredObject): boolean =>
    options.prune === true && kind !== 'EdgeNode' && !(keepsAccess && kind === 'FirewallRule')
  const bare = { apiVersion: 'v1', kind: 'Namespace', metadata: { name: site } }
  const plan: SitePlan = {
    namespace: liveNamespace
      ? undefined
      : { ...bare, metadata: restoredObject(savedNamespace ?? bare, undefined, false).metadata },
    steps: [
      ...all.filter((step) => !isWithheld(step)),
      ...newer.filter(isPruned).map((object): RestoreStep => ({ action: 'deleted', object, live: object })),
    ],
    withheld: all.filter(isWithheld).map(({ object }) => object),
    newer: newer.filter((object) => !isPruned(object)),
    isSameSite,
    isResumed: cutOff.size > 0,
  }
  refuseMixedProject(site, plan)
  return plan
}
