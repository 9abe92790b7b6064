import { posix } from 'node:path'
import type { ApiObject, StoredObject } from '../../kube/api-object.ts'
import { LinkCache } from '../../linker/link-cache.ts'
import { Backoff, pause } from '../../pacing/backoff.ts'
import { applyChanges, type ApplyOptions, previewProject } from '../../project/apply.ts'
import { keptStopNotes } from '../../project/kept-stops.ts'
import { hasErrors, keyOf, type Project, readProject } from '../../project/project.ts'
import { keptNodesWarning, massPruneOf } from '../../project/pruning.ts'
import { gitOwnerOf, type Rivalry } from '../../project/rival-owners.ts'
import { type Diagnostic, formatDiagnostic } from '../../resources/diagnostic.ts'
import { milliseconds } from '../../resources/duration.ts'
import { errorMessage, UserError } from '../../resources/error-message.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import { formatRef, refOf, type Resource } from '../../resources/resource.ts'
import { confirmedAnnotation } from '../confirmation.ts'
import type { OperatorContext } from '../operator-context.ts'
import { readyOf, type Verdict } from '../status/conditions.ts'
import { checkOut, resolveCommit } from './checkout.ts'
import { GitError, type Repository } from './repository.ts'

type GitSource = Resource<'GitSource'> & StoredObject

const leastIntervalMs = 1000
const roundLimitMs = 5 * 60_000
const stopsNamed = 3

/** Thrown for a commit that only another commit, or a change in the namespace, can mend. */
class InvalidCommit extends UserError {
  readonly reason: string

  constructor(commit: string, diagnostics: readonly Diagnostic[]) {
    const errors = diagnostics.filter(({ severity }) => severity === 'error')
    super(
      `nothing of commit ${commit.slice(0, 12)} was applied: ${errors.slice(0, 5).map(formatDiagnostic).join('. ')}`,
    )
    this.reason = errors.every(({ reason }) => reason === 'OwnedByAnother') ? 'OwnedByAnother' : 'InvalidCommit'
  }
}

export function repositoryOf(
  { url, ref, secretRef }: Pick<Specs['GitSource'], 'url' | 'ref' | 'secretRef'>,
  namespace: string | undefined,
  context: OperatorContext,
): Repository {
  return {
    url,
    ref,
    credentials: secretRef && context.cache.secret(namespace, secretRef.name),
    allowLocal: context.embedded,
  }
}

const confirmationOf = (source: ApiObject | undefined): string | undefined =>
  source?.metadata.annotations?.[confirmedAnnotation]

/** A GitSource acts with the operator's rights, so it must not reach beyond its own site. */
function trespasses({ declared }: Project, namespace: string): Diagnostic[] {
  return declared.flatMap(({ object, manifest }): Diagnostic[] => {
    const isAccountToken = object.kind === 'Secret' && object.type === 'kubernetes.io/service-account-token'
    if (object.metadata.namespace === namespace && !isAccountToken) return []
    const message = isAccountToken
      ? "a GitSource does not create a ServiceAccount's token"
      : `a GitSource applies only into its own namespace, ${namespace}`
    return [manifest.place({ severity: 'error', reason: 'Invalid', path: ['metadata'], message })]
  })
}

/** Follows one generation of one GitSource. */
class Follower {
  readonly #source: GitSource
  readonly #context: OperatorContext
  readonly #cache = new LinkCache()
  #read: { commit: string; project: Project; keys?: Set<string> } | undefined
  #appliedCommit: string | undefined
  /** Another generation may have read other files of the same commit. */
  #hasApplied: boolean
  #refusedPrune: string | undefined
  readonly #stillDeclares: Rivalry['stillDeclares']

  constructor(source: GitSource, context: OperatorContext, stillDeclares: Rivalry['stillDeclares']) {
    this.#stillDeclares = stillDeclares
    this.#source = source
    this.#context = context
    this.#appliedCommit = source.status?.appliedCommit
    const ready = readyOf(source)
    this.#hasApplied = ready?.reason === 'Applied' && ready.observedGeneration === source.metadata.generation
  }

  /** False only once it has applied a commit that does without the object. */
  mayDeclare(object: ApiObject): boolean {
    if (!this.#read || !this.#hasApplied || this.#read.commit !== this.#appliedCommit) return true
    this.#read.keys ??= new Set(this.#read.project.declared.map((each) => keyOf(each.object)))
    return this.#read.keys.has(keyOf(object))
  }

  async run(): Promise<void> {
    const { signal } = this.#context
    const { suspend, interval } = this.#source.spec
    if (suspend)
      return this.#report({ state: 'Ready', reason: 'Suspended', message: 'it is suspended, and changes nothing' })
    const intervalMs = Math.max(leastIntervalMs, milliseconds(interval))
    const backoff = new Backoff(1000, intervalMs)
    while (!signal.aborted) {
      const verdict = await this.#round(AbortSignal.any([signal, AbortSignal.timeout(roundLimitMs)])).catch(verdictOf)
      if (signal.aborted) return
      this.#report(verdict)
      if (verdict.state !== 'Failing') backoff.reset()
      await pause(verdict.state === 'Failing' ? backoff.nextMs() : intervalMs * (0.95 + Math.random() / 10), signal)
    }
  }

  #report(verdict: Verdict): void {
    const { cache, statuses } = this.#context
    const current = cache.get(this.#source.metadata.namespace, refOf(this.#source))
    const refusedPrune = verdict.reason === 'PruneRefused' ? this.#refusedPrune : undefined
    if (current) statuses.set(current, { verdict, fields: { appliedCommit: this.#appliedCommit, refusedPrune } })
  }

  async #round(signal: AbortSignal): Promise<Verdict> {
    const { client, events } = this.#context
    const {
      spec,
      metadata: { namespace = '' },
    } = this.#source
    const { commit, project } = await this.#latest(namespace, signal)
    const mistakes = [...project.diagnostics, ...trespasses(project, namespace)]
    if (hasErrors(mistakes)) throw new InvalidCommit(commit, mistakes)
    const isRepeat = this.#hasApplied && commit === this.#appliedCommit
    const options: ApplyOptions = {
      owner: gitOwnerOf(this.#source),
      isRepeat,
      prune: spec.prune,
      prunesNode: () => spec.pruneNodes ?? false,
      isWholeSet: true,
      yieldsToRivals: true,
      stillDeclares: this.#stillDeclares,
      namespace,
      cache: this.#cache,
      signal,
    }
    const preview = await previewProject(client, project, options)
    if (hasErrors(preview.diagnostics)) throw new InvalidCommit(commit, preview.diagnostics)
    const refusal = this.#refusalOf(commit, massPruneOf(preview.changes))
    if (refusal) return refusal
    const changes = await applyChanges(client, preview.changes, options)
    const made = changes.filter(({ action }) => action !== 'unchanged')
    if (made.length > 0) {
      const list = made.map(({ action, object }) => `${formatRef(refOf(object))} ${action}`).join(', ')
      void events.record(this.#source, 'Normal', commit === this.#appliedCommit ? 'DriftCorrected' : 'Applied', list)
    }
    this.#appliedCommit = commit
    this.#hasApplied = true
    const keptStops = keptStopNotes(changes).map(({ message }) => message)
    const keptNodes = keptNodesWarning(preview.keptNodes, 'spec.pruneNodes') ?? []
    const message = [
      `commit ${commit.slice(0, 12)} is applied`,
      ...abridged(keptStops),
      ...readingWarning(preview.diagnostics),
    ]
      .concat(keptNodes)
      .join('. ')
    return { state: 'Ready', reason: 'Applied', message }
  }

  /** A confirmation holds for one commit, read with one `path`. */
  #refusalOf(commit: string, massPrune: string | undefined): Verdict | undefined {
    const { name, generation } = this.#source.metadata
    this.#refusedPrune = `${commit.slice(0, 12)}-${generation}`
    if (!massPrune || confirmationOf(this.#source) === this.#refusedPrune) return undefined
    const remedy = `revert it, or run "edgewright confirm gitsource/${name}"`
    const message = `nothing of commit ${commit.slice(0, 12)} was applied: ${massPrune}; ${remedy}`
    return { state: 'Stalled', reason: 'PruneRefused', message }
  }

  async #latest(namespace: string, signal: AbortSignal): Promise<{ commit: string; project: Project }> {
    const { spec } = this.#source
    const repository = repositoryOf(spec, namespace, this.#context)
    if (this.#read && this.#read.commit === (await resolveCommit(repository, signal))) return this.#read
    await using checkout = await checkOut(repository, signal)
    // A submodule's folder is empty here, and an empty folder would prune what it declared.
    const path = posix.join('/', spec.path, '/')
    const submodule = checkout.submodules.find((each) => `/${each}/`.startsWith(path) || path.startsWith(`/${each}/`))
    if (submodule)
      throw new GitError(`${submodule} is a submodule, which is not fetched; give it a GitSource of its own`, true)
    const project = await readProject([spec.path], { root: checkout.folder, namespace })
    return (this.#read = { commit: checkout.commit, project })
  }
}

function abridged(keptStops: string[]): string[] {
  const more = keptStops.length - stopsNamed
  return more > 0 ? [...keptStops.slice(0, stopsNamed), `The same holds for ${more} more`] : keptStops
}

/** Nobody sees a terminal here, and a guessed encoding must not go unsaid. */
function readingWarning(diagnostics: readonly Diagnostic[]): string[] {
  const [first, ...more] = diagnostics.filter(({ reason }) => reason === 'Unreadable')
  if (!first) return []
  return [formatDiagnostic(first) + (more.length > 0 ? ` ("edgewright validate" lists ${more.length} more)` : '')]
}

function verdictOf(error: unknown): Verdict {
  const message = errorMessage(error)
  if (error instanceof InvalidCommit) return { state: 'Stalled', reason: error.reason, message }
  return { state: error instanceof GitError && error.permanent ? 'Stalled' : 'Failing', reason: 'FetchFailed', message }
}

/** Runs a follower for each GitSource. Deleting one leaves what it applied. */
export class GitSources {
  readonly #context: OperatorContext
  readonly #followers = new Map<string | undefined, { follower: Follower; cancel: AbortController }>()

  constructor(context: OperatorContext) {
    this.#context = context
  }

  changed(object: StoredObject | undefined, before: StoredObject | undefined): void {
    const identity = (each?: StoredObject): string =>
      [each?.metadata.uid, each?.metadata.generation, confirmationOf(each)].join()
    if (identity(object) === identity(before)) return
    this.#followers.get(before?.metadata.uid)?.cancel.abort()
    this.#followers.delete(before?.metadata.uid)
    if (!object || object.metadata.deletionTimestamp) return
    const cancel = new AbortController()
    const signal = AbortSignal.any([cancel.signal, this.#context.signal])
    const follower = new Follower(
      object as GitSource,
      { ...this.#context, signal },
      (source, declared) => this.#followers.get(source.metadata.uid)?.follower.mayDeclare(declared) ?? true,
    )
    this.#followers.set(object.metadata.uid, { follower, cancel })
    void follower.run()
  }
}
