import { isApiError } from '../../kube/api-error.ts'
import { addressOf, type StoredObject } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { forEachInParallel } from '../../project/apply.ts'
import { isMark } from '../../project/change-mark.ts'
import { asOneChange } from '../../project/marking.ts'
import { installationSecretName } from '../../project/objects-in-use.ts'
import { restoreOwner } from '../../project/open-restore.ts'
import { UserError } from '../../resources/error-message.ts'
import { namedAtMost } from '../../resources/named-at-most.ts'
import { formatRef, refOf } from '../../resources/resource.ts'
import { type ApiOptions, connectApi } from '../api-options.ts'
import { counted, type OutputOptions, printData } from '../output.ts'
import { summaryOf } from '../project-options.ts'
import type { AuthorityOptions } from './back-up-control-plane.ts'
import { readControlPlaneFile, writeControlPlaneFile } from './control-plane-file.ts'
import { planSite, type RestoreStep, type SitePlan, stepFor } from './plan-restore.ts'
import { isAuthority, readSites } from './read-control-plane.ts'
import { ensureNamespace, planAuthority, restoreKeyHolder } from './restore-hub.ts'

type Options = ApiOptions &
  OutputOptions &
  AuthorityOptions & { replaceAuthority?: boolean; withAccess?: boolean; prune?: boolean; dryRun?: boolean }

const triesOnConflict = 8
/** EdgeNodes come after the rest, so that no controller is admitted to half of its project. */
const stages = ['Rollout', 'Secret', 'ConfigMap', 'the rest', 'EdgeNode', 'deleted']

const stageOf = ({ action, object: { kind } }: RestoreStep): string =>
  action === 'deleted' ? action : stages.includes(kind) ? kind : 'the rest'

async function write(client: KubeClient, step: RestoreStep, tries = 1): Promise<RestoreStep> {
  const { action, object, saved } = step
  if (action === 'deleted') await client.delete(addressOf(object), { uid: object.metadata.uid })
  if (action === 'deleted' || action === 'unchanged' || !saved) return step
  try {
    return { ...step, object: await client[action === 'created' ? 'create' : 'replace'](object, { strict: true }) }
  } catch (error) {
    if (!isApiError(error)) throw error
    if (error.status !== 409 || tries === triesOnConflict)
      throw new UserError(`the API refuses ${formatRef(refOf(object))}: ${error.message}; mend that, and restore again`)
    return write(client, stepFor(saved, await client.get<StoredObject>(addressOf(object)), step.keepsAccess), tries + 1)
  }
}

/** What an App's webhooks answered is kept under the App's uid, which is new. */
async function carryInstallation(
  client: KubeClient,
  app: RestoreStep,
  objects: readonly StoredObject[],
): Promise<void> {
  const { namespace } = app.object.metadata
  const name = app.saved && installationSecretName(app.saved.metadata)
  const secret = objects.find(
    ({ kind, metadata }) => kind === 'Secret' && metadata.namespace === namespace && metadata.name === name,
  )
  if (!secret) return
  const metadata = { namespace, name: installationSecretName(app.object.metadata) }
  await client.create({ apiVersion: 'v1', kind: 'Secret', metadata, data: secret.data }).catch((error: unknown) => {
    if (!isApiError(error, 409)) throw error
  })
}

async function restoreSite(client: KubeClient, plan: SitePlan, objects: readonly StoredObject[]): Promise<void> {
  if (plan.namespace) await client.create(plan.namespace)
  const isSource = ({ action, object }: RestoreStep): boolean => object.kind === 'GitSource' && action !== 'deleted'
  const steps = plan.steps.filter((step) => !isSource(step))
  const marking = {
    owner: restoreOwner,
    isWholeSet: true,
    onWarning: (message: string) => console.error(`warning: ${message}`),
  }
  await asOneChange(client, steps, marking, async () => {
    const made: RestoreStep[] = []
    for (const stage of stages) {
      await forEachInParallel(
        steps.filter((step) => stageOf(step) === stage),
        async (step) => {
          const written = await write(client, step)
          // An App that has left a site which still runs was uninstalled, so its tokens are void.
          if (written.object.kind === 'App' && !plan.isSameSite) await carryInstallation(client, written, objects)
          made.push(written)
        },
      )
    }
    return made
  })
  // A GitSource applies its own commit at once.
  for (const step of plan.steps.filter(isSource)) await write(client, step)
}

/** Answers the name of a backup of what is about to be replaced or deleted. */
async function saveReplaced(
  client: KubeClient,
  sites: readonly string[],
  authority: StoredObject | undefined,
): Promise<string> {
  const objects = authority ? [[authority]] : []
  for (const site of sites) objects.push((await readSites(client, site)).filter((object) => !isMark(object)))
  const file = `before-restore-${new Date().toISOString().replaceAll(/[-:.]/g, '')}.tar.gz`
  await writeControlPlaneFile(file, objects.flat())
  return file
}

function notesOn(plans: readonly SitePlan[], authority: RestoreStep | undefined): string[] {
  const named = (pick: (plan: SitePlan) => StoredObject[]): string =>
    namedAtMost(
      plans.flatMap(pick).map((object) => formatRef(refOf(object))),
      10,
    )
  const [withheld, newer] = [named((plan) => plan.withheld), named((plan) => plan.newer)]
  return [
    withheld && `access that was changed since the backup stays as it is, unless you add --with-access: ${withheld}`,
    newer && `what the backup lacks stays: ${newer}`,
    authority?.action === 'configured' &&
      'restart the operator, or "edgewright up", so that the hub uses the restored authority',
    authority?.action === 'unchanged' &&
      plans.some(({ isResumed, isSameSite }) => isResumed && !isSameSite) &&
      'if the operator, or "edgewright up", has run since before the first try, restart it so that the hub uses the restored authority',
  ].filter((note) => typeof note === 'string' && note !== '') as string[]
}

export async function restoreControlPlane(file: string, options: Options): Promise<void> {
  const { header, objects } = await readControlPlaneFile(file)
  const sites = header.sites.filter((site) => site === (options.namespace ?? site))
  if (sites.length === 0)
    throw new UserError(`${file} has no site ${options.namespace}; it has ${header.sites.join(', ')}`)
  await using api = await connectApi(options)
  const { client } = api
  const savedAuthority = options.authority ? objects.find(isAuthority) : undefined
  const authority = savedAuthority && (await planAuthority(client, savedAuthority, options))
  const ofSites = objects.filter((object) => !isAuthority(object) && object.kind !== 'Lease')
  const plans: SitePlan[] = []
  for (const site of sites) plans.push(await planSite(client, site, ofSites, options))
  const changes = [...(authority ? [authority] : []), ...plans.flatMap(({ steps }) => steps)].filter(
    ({ action }) => action !== 'unchanged',
  )

  let replaced: string | undefined
  if (!options.dryRun) {
    if (changes.some(({ live }) => live)) replaced = await saveReplaced(client, sites, authority?.live)
    // The records come first, so that no EdgeNode is ever there without the revocations that concern it.
    if (authority) {
      const { namespace = '' } = authority.object.metadata
      if (authority.action === 'created') await ensureNamespace(client, namespace)
      await forEachInParallel(
        objects.filter(({ kind }) => kind === 'Lease'),
        (lease) => restoreKeyHolder(client, lease, namespace),
      )
      await write(client, authority)
    }
    for (const plan of plans) {
      const isMade = plan.namespace?.metadata.name === authority?.object.metadata.namespace
      await restoreSite(client, isMade ? { ...plan, namespace: undefined } : plan, objects)
    }
  }

  const notes = notesOn(plans, authority)
  if (options.output) return printData({ changes: changes.map(summaryOf), replaced, notes }, options.output)
  for (const { action, object } of changes)
    console.log(`${object.metadata.namespace}: ${formatRef(refOf(object))} ${action}`)
  console.log(
    `${options.dryRun ? 'A restore would make' : 'Restored with'} ${counted(changes.length, 'change')}, from the backup of ${header.time}.`,
  )
  if (replaced) console.log(`What it replaced is saved in ${replaced}.`)
  for (const note of notes) console.log(`note: ${note}`)
}
