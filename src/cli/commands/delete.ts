import { isApiError } from '../../kube/api-error.ts'
import { addressOf, type StoredObject } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { revokeBeforeDeletion } from '../../operator/hub/revocation.ts'
import { hasFinalizer, withoutFinalizer } from '../../operator/site/finalizers.ts'
import { UserError } from '../../resources/error-message.ts'
import { readManifests } from '../../resources/reading/read-manifests.ts'
import { formatRef, refOf } from '../../resources/resource.ts'
import { type ApiOptions, connectApi, withApiOptions } from '../api-options.ts'
import { printable } from '../colour.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { printDiagnostics } from '../diagnostics.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'
import { type PathOptions, summaryOf, withFileOption } from '../project-options.ts'
import { parseTargets, type Target } from '../resource-arguments.ts'
import { waitUntil, withTimeoutOption } from '../waiting.ts'

type Options = ApiOptions &
  OutputOptions &
  PathOptions & {
    selector?: string
    all?: boolean
    allNamespaces?: boolean
    force?: boolean
    ignoreNotFound?: boolean
    wait: boolean
    timeout: number
  }
type PlacedTarget = Target & { namespace?: string }

/** A GitSource would bring resources back. Revoked next, nodes keep running what they have, and no Rollout is missed. */
const firstKinds = ['EdgeNode', 'GitSource']
const byTurn = (a: Target, b: Target): number => firstKinds.indexOf(b.kind) - firstKinds.indexOf(a.kind)

async function targetsIn(paths: string[]): Promise<PlacedTarget[]> {
  const { manifests, diagnostics, notes } = await readManifests(paths)
  // Names are enough here, so a source file that is gone does not matter.
  const unreadable = diagnostics.filter(({ resource }) => !resource)
  printDiagnostics({ diagnostics: unreadable, notes })
  if (unreadable.some(({ severity }) => severity === 'error')) throw new UserError('nothing was deleted')
  return manifests.map(({ object }) => addressOf(object))
}

async function find(
  client: KubeClient,
  { kind, name, namespace }: PlacedTarget,
  options: Options,
): Promise<StoredObject[]> {
  if (name === undefined)
    return (await client.list<StoredObject>(kind, { namespace, labelSelector: options.selector })).items
  const found = await client.get<StoredObject>({ kind, name, namespace })
  if (!found && !options.ignoreNotFound) {
    console.error(printable(`error: there is no ${kind} "${name}" in the namespace ${namespace}`))
    process.exitCode = 1
  }
  return found ? [found] : []
}

/** Does what the operator would once the nodes are done. Finalizers of others stay. */
async function release(client: KubeClient, deleted: StoredObject): Promise<void> {
  const object = await client.get<StoredObject>(addressOf(deleted))
  if (!object || object.metadata.uid !== deleted.metadata.uid || !hasFinalizer(object)) return
  try {
    await client.patch(addressOf(object), 'merge', withoutFinalizer(object))
    console.error(`warning: ${formatRef(refOf(object))} stays on its nodes until they get their next plan`)
  } catch (error) {
    if (!isApiError(error, 404, 409)) throw error
    await release(client, deleted)
  }
}

async function remove(targets: PlacedTarget[], options: Options): Promise<void> {
  await using api = await connectApi(options)
  const deleted: StoredObject[] = []
  for (const target of targets) {
    const namespace = options.allNamespaces ? undefined : (target.namespace ?? api.namespace)
    for (const object of await find(api.client, { ...target, namespace }, options)) {
      // Deleting one node by its name is the order to revoke it. A wider deletion may be a mistake that a restore mends.
      const isOrderToRevoke = object.kind === 'EdgeNode' && target.name !== undefined && !options.filename
      const risk = isOrderToRevoke ? await revokeBeforeDeletion(api.client, object) : undefined
      if (risk) console.error(`warning: ${risk}`)
      await api.client.delete(addressOf(object), { uid: object.metadata.uid })
      if (options.force) await release(api.client, object)
      deleted.push(object)
      if (!options.output) console.log(`${formatRef(refOf(object))} deleted`)
    }
  }
  if (options.output)
    printData({ changes: deleted.map((object) => summaryOf({ action: 'deleted', object })) }, options.output)
  if (options.wait) await waitUntil('gone', api.client, deleted, options.timeout)
}

const define: CommandDefinition = (command) => {
  withTimeoutOption(
    withOutputOption(withApiOptions(withFileOption(command, 'delete what this file or folder declares'))),
  )
    .description('delete resources, and wait until they are gone')
    .argument('[resources...]', 'KIND NAME… or KIND/NAME…')
    .option('-l, --selector <labels>', 'those of the kind with these labels')
    .option('--all', 'every resource of the kind; without a kind, of all kinds of Edgewright')
    .option('-A, --all-namespaces', 'with --all or --selector, those of every site')
    .option('--force', 'do not wait for uninstall steps, as when the operator is gone')
    .option('--ignore-not-found', 'succeed where a resource is already gone')
    .option('--no-wait', 'do not wait for finalizers')
    .action(async (words: string[], options: Options) => {
      const targets = words.length > 0 || options.all ? parseTargets(words, command).sort(byTurn) : []
      const ways = [options.filename, options.selector, options.all, targets.some(({ name }) => name)].filter(Boolean)
      if (ways.length !== 1 || Boolean(options.filename) === targets.length > 0) {
        command.error(
          'error: say what to delete in one way: KIND NAME, KIND --selector LABELS, [KIND] --all, or -f PATH',
        )
      }
      if (options.allNamespaces && !options.all && !options.selector)
        command.error('error: --all-namespaces needs --all or --selector')
      await remove(options.filename ? await targetsIn(options.filename) : targets, options)
    })
  withExample(command, 'edgewright delete app recipe-book', 'edgewright delete -f plant/workloads.yaml')
}

export default define
