import { setTimeout as delay } from 'node:timers/promises'
import { isApiError } from '../kube/api-error.ts'
import { addressOf, type StoredObject } from '../kube/api-object.ts'
import type { KubeClient } from '../kube/client.ts'
import type { LinkCache } from '../linker/link-cache.ts'
import type { Diagnostic } from '../resources/diagnostic.ts'
import { UserError } from '../resources/error-message.ts'
import type { Specs } from '../resources/generated/kinds.ts'
import { formatRef, refOf } from '../resources/resource.ts'
import { type Change, changeFor, type Ownership, planChanges, type PlannedChanges } from './changes.ts'
import { diagnose } from './check.ts'
import { readLiveObjects, type Scope } from './live-objects.ts'
import { abandonedCreations, asOneChange, type MarkOptions } from './marking.ts'
import { hasErrors, keyOf, type Project } from './project.ts'
import { ownerConflicts, type Rivalry } from './rival-owners.ts'

export type ApplyOptions = Ownership & Scope & MarkOptions & Rivalry & { cache?: LinkCache }

/** `changes` is empty where there are errors. */
export interface Preview extends PlannedChanges {
  diagnostics: Diagnostic[]
  live: StoredObject[]
}

const parallelWrites = 8
const triesOnConflict = 8
const deletionPollMs = 250
const deletionWaitMs = 15_000

/**
 * What governs a change, and then what others refer to, comes first and is deleted last. A PLC that is to stop must not
 * run the new project first, nor one that is to start the old.
 */
const stages = ['Rollout', 'Secret', 'ConfigMap', 'node that stops', 'the rest', 'node that runs']

function stageOf({ action, object: { kind, spec } }: Change): number {
  const stage = stages.indexOf(stages.includes(kind) ? kind : 'the rest')
  if (action === 'deleted') return 2 * stages.length - stage
  if (kind !== 'EdgeNode') return stage
  return stages.indexOf((spec as Specs['EdgeNode']).plc?.state === 'Stopped' ? 'node that stops' : 'node that runs')
}

/** After a failure it starts nothing more, and throws once the calls under way have ended. */
export async function forEachInParallel<T>(items: readonly T[], act: (item: T) => Promise<unknown>): Promise<void> {
  const queue = items.toReversed()
  const failures: unknown[] = []
  async function work(): Promise<void> {
    for (let item = queue.pop(); item && failures.length === 0; item = queue.pop()) {
      await act(item).catch((error: unknown) => failures.push(error))
    }
  }
  await Promise.all(Array.from({ length: parallelWrites }, work))
  if (failures.length > 0) throw failures[0]
}

async function onceSettled(
  client: KubeClient,
  object: StoredObject,
  signal?: AbortSignal,
): Promise<StoredObject | undefined> {
  for (let waited = 0; waited < deletionWaitMs; waited += deletionPollMs) {
    const live = await client.get<StoredObject>(addressOf(object), signal)
    if (!live?.metadata.deletionTimestamp) return live
    await delay(deletionPollMs, undefined, { signal })
  }
  throw new UserError(`${formatRef(refOf(object))} is still being deleted; apply it again once it is gone`)
}

async function write(client: KubeClient, change: Change, options: ApplyOptions, tries = 1): Promise<Change> {
  const { signal } = options
  const { action, object } = change
  if (action === 'unchanged') return change
  if (action === 'deleted') {
    await client.delete(addressOf(object), { uid: object.metadata.uid, signal })
    return change
  }
  try {
    const method = action === 'created' ? 'create' : 'replace'
    return { ...change, object: await client[method](object, { strict: true, signal }) }
  } catch (error) {
    // Someone wrote in between, most often the operator its status.
    const isStale = isApiError(error, 409) || (action === 'configured' && isApiError(error, 404))
    if (!isStale || tries === triesOnConflict) throw error
    const live = await onceSettled(client, object, signal)
    return write(client, changeFor(change.declared, live, options), options, tries + 1)
  }
}

/** Has the API try each write without storing it, so that one refusal does not leave the others half applied. */
async function rehearse(client: KubeClient, changes: readonly Change[], signal?: AbortSignal): Promise<Diagnostic[]> {
  const created = changes.filter(({ action, object }) => action === 'created' && object.kind === 'Namespace')
  const newNamespaces = new Set<string | undefined>(created.map(({ object }) => object.metadata.name))
  const refusals: Diagnostic[] = []
  await forEachInParallel(changes, async (change) => {
    if (change.action === 'deleted' || change.action === 'unchanged') return
    if (newNamespaces.has(change.object.metadata.namespace)) return
    try {
      await client[change.action === 'created' ? 'create' : 'replace'](change.object, {
        strict: true,
        dryRun: true,
        signal,
      })
    } catch (error) {
      if (isApiError(error, 409) || (change.action === 'configured' && isApiError(error, 404))) return
      if (!isApiError(error, 400, 403, 404, 413, 422)) throw error
      const remedy = error.status === 404 ? '; create it, or declare a Namespace' : ''
      const message = `the API refuses it: ${error.message}${remedy}`
      refusals.push(change.declared.manifest.place({ severity: 'error', reason: 'Invalid', message }))
    }
  })
  return refusals
}

async function writeInStages(client: KubeClient, changes: readonly Change[], options: ApplyOptions): Promise<Change[]> {
  const made: Change[] = []
  for (const [, stage] of [...Map.groupBy(changes, stageOf)].sort(([a], [b]) => a - b)) {
    await forEachInParallel(stage, async (change) => made.push(await write(client, change, options)))
  }
  return made
}

/** Checks a project together with what the API holds, and finds the changes. It stores nothing. */
export async function previewProject(client: KubeClient, project: Project, options: ApplyOptions): Promise<Preview> {
  const live = await readLiveObjects(client, project, options)
  const isReadable = !hasErrors(project.diagnostics)
  const abandoned =
    isReadable && options.isWholeSet ? await abandonedCreations(client, project.declared, options) : undefined
  const ownership = { ...options, prune: options.prune && isReadable }
  const planned = planChanges(project.declared, live, ownership, abandoned)
  const { changes, outcome } = planned
  let diagnostics = [...(await diagnose(project, outcome, options.cache)), ...ownerConflicts(changes, live, options)]
  if (!hasErrors(diagnostics)) diagnostics = diagnostics.concat(await rehearse(client, changes, options.signal))
  return { ...planned, diagnostics, changes: hasErrors(diagnostics) ? [] : changes, live }
}

/**
 * Answers the changes as they were made. Nothing is deleted unless every other write to what nodes run has succeeded,
 * and nodes get none of it before the last.
 */
export async function applyChanges(
  client: KubeClient,
  changes: readonly Change[],
  options: ApplyOptions,
): Promise<Change[]> {
  const { Namespace: namespaces = [], GitSource: sources = [] } = Object.groupBy(changes, ({ object }) => object.kind)
  const marked = changes.filter(({ object }) => object.kind !== 'Namespace' && object.kind !== 'GitSource')
  const made = [
    ...(await writeInStages(client, namespaces, options)),
    ...(await asOneChange(client, marked, options, () => writeInStages(client, marked, options))),
    // A commit may change its own GitSource, which ends the round that applies it.
    ...(await writeInStages(client, sources, options)),
  ]
  const byKey = new Map(made.map((change) => [keyOf(change.object), change]))
  return changes.map((change) => byKey.get(keyOf(change.object)) ?? change)
}
