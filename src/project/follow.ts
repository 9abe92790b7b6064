import { statSync } from 'node:fs'
import { basename, resolve } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import type { KubeClient } from '../kube/client.ts'
import { LinkCache } from '../linker/link-cache.ts'
import { contentHash } from '../resources/content-hash.ts'
import { errorMessage } from '../resources/error-message.ts'
import { isMisnamed } from '../resources/reading/find-files.ts'
import { applyChanges, type ApplyOptions, previewProject } from './apply.ts'
import type { Change } from './changes.ts'
import { upOwner } from './declaration-record.ts'
import { InputWatcher } from './input-watcher.ts'
import { keptStopNotes } from './kept-stops.ts'
import { hasErrors, readProject, type Project } from './project.ts'
import { keptNodesWarning, massPruneOf } from './pruning.ts'

export type Outcome = Pick<Project, 'diagnostics' | 'notes'> &
  (
    | { applied: true; changes: Change[]; warnings?: string[] }
    /** `failure` is set where no place in the files shows the cause. */
    | { applied: false; failure?: string }
  )

export interface FollowOptions {
  client: KubeClient
  paths: readonly string[]
  /** The node of this machine. Resources that name no namespace go to its own. */
  node: { namespace: string; name: string }
  allowMassPrune?: boolean
  /** Folders to leave out, such as the data folder. */
  exclude?: readonly string[]
  /** Called for the first apply, and after each save. */
  onOutcome(outcome: Outcome): void
}

const massPruneRemedy =
  'if that is meant, delete them with "edgewright delete" and save again, or start "up" with --allow-mass-prune'

const quietMs = 60
/** Halfway through a save or a checkout a file is empty or absent. Before anything is deleted, files must stay as they are. */
const quietBeforePruneMs = 750
const pollMs = 2000
const longestRetryMs = 30_000

function digestOf({ declared, diagnostics, notes }: Project): string {
  // Whoever saves a manifest under a name that is not read is waiting for an answer.
  const misnamed = notes.map(({ location }) => basename(location.file)).filter(isMisnamed)
  return contentHash([declared.map(({ object }) => object), diagnostics, misnamed])
}

function changedSince({ searched, named }: Project['inputs'], time: number): boolean {
  return [...searched, ...named].some((path) => {
    try {
      return statSync(path).ctimeMs >= time
    } catch {
      return false
    }
  })
}

class Follower {
  readonly #options: FollowOptions
  readonly #exclude: string[]
  readonly #cache = new LinkCache()
  readonly #closing = new AbortController()
  #watcher?: InputWatcher
  #timer?: NodeJS.Timeout
  #running: Promise<void> = Promise.resolve()
  #saves = 0
  #retryMs = 1000
  /** Of the files as they were last applied or refused. */
  #digest?: string

  constructor(options: FollowOptions) {
    this.#options = options
    this.#exclude = options.exclude?.map((path) => resolve(path)) ?? []
    this.#schedule(0, 'always')
  }

  async close(): Promise<void> {
    this.#closing.abort()
    clearTimeout(this.#timer)
    await this.#running
    this.#watcher?.close()
  }

  #schedule(ms: number, when: 'always' | 'if changed'): void {
    if (when === 'always') this.#digest = undefined
    clearTimeout(this.#timer)
    if (this.#closing.signal.aborted) return
    this.#timer = setTimeout(() => void (this.#running = this.#running.then(() => this.#round())), ms)
  }

  #saved(): void {
    this.#saves++
    this.#schedule(quietMs, 'always')
  }

  #read(): Promise<Project> {
    return readProject(this.#options.paths, { namespace: this.#options.node.namespace, exclude: this.#exclude })
  }

  async #round(): Promise<void> {
    const saves = this.#saves
    try {
      const began = Date.now()
      const project = await this.#read()
      const former = this.#watcher
      this.#watcher = new InputWatcher(project.inputs, this.#exclude, () => this.#saved())
      former?.close()
      // What was saved between the reading and the new watches raised no event. File times are coarse, hence the margin.
      if (!this.#watcher.complete) this.#schedule(pollMs, 'if changed')
      else if (changedSince(project.inputs, began - 20) || !former) this.#schedule(quietMs, 'if changed')

      const digest = digestOf(project)
      if (digest === this.#digest) return
      const outcome = await this.#apply(
        project,
        saves,
        async () => digestOf(await this.#read()) === digest && saves === this.#saves,
      )
      if (!outcome) return this.#schedule(quietMs, 'always')
      if (saves === this.#saves) this.#digest = digest
      this.#retryMs = 1000
      this.#options.onOutcome(outcome)
    } catch (error) {
      if (this.#closing.signal.aborted) return
      this.#options.onOutcome({ applied: false, diagnostics: [], notes: [], failure: errorMessage(error) })
      this.#schedule(saves === this.#saves ? this.#retryMs : quietMs, 'always')
      this.#retryMs = Math.min(this.#retryMs * 2, longestRetryMs)
    }
  }

  /** Answers nothing where the files have changed meanwhile. */
  async #apply(project: Project, saves: number, isCurrent: () => Promise<boolean>): Promise<Outcome | undefined> {
    const { client, node, allowMassPrune } = this.#options
    const { signal } = this.#closing
    const warnings: string[] = []
    const options: ApplyOptions = {
      owner: upOwner,
      prune: true,
      // This node enrols itself again.
      prunesNode: ({ metadata }) => metadata.name === node.name && metadata.namespace === node.namespace,
      isWholeSet: true,
      yieldsToRivals: true,
      namespace: node.namespace,
      allNamespaces: true,
      cache: this.#cache,
      onWarning: (message) => warnings.push(message),
      signal,
    }
    const { diagnostics, changes, keptNodes } = await previewProject(client, project, options)
    const { notes } = project
    if (hasErrors(diagnostics)) return (await isCurrent()) ? { applied: false, diagnostics, notes } : undefined
    if (changes.some(({ action }) => action === 'deleted')) {
      await delay(quietBeforePruneMs, undefined, { signal })
      if (!(await isCurrent())) return undefined
    }
    // A checkout that was still writing may have left old files beside new ones.
    if (saves !== this.#saves) return undefined
    const massPrune = allowMassPrune ? undefined : massPruneOf(changes)
    if (massPrune) return { applied: false, diagnostics, notes, failure: `${massPrune}; ${massPruneRemedy}` }
    const made = await applyChanges(client, changes, options)
    const kept = keptNodesWarning(keptNodes)
    if (kept) warnings.push(kept)
    return { applied: true, diagnostics, notes: [...notes, ...keptStopNotes(made)], changes: made, warnings }
  }
}

/** Applies the paths, and again whenever one of their files is saved. What the files no longer declare is deleted. */
export function followPaths(options: FollowOptions): { close(): Promise<void> } {
  return new Follower(options)
}
