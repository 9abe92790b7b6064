import type { StoredObject } from '../../kube/api-object.ts'
import { Backoff } from '../../pacing/backoff.ts'
import { contentHash } from '../../resources/content-hash.ts'
import { formatDuration } from '../../resources/duration.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { refOf, type Resource } from '../../resources/resource.ts'
import { appPreparer } from '../apps/app-preparer.ts'
import type { OperatorContext } from '../operator-context.ts'
import type { Assessment, Verdict } from '../status/conditions.ts'
import type { Preparer } from './preparer.ts'

const preparers: Partial<Record<string, Preparer>> = { App: appPreparer }
/** A peer that is gone for good must not hold up a deletion, or that of a namespace. */
const endWithinMs = 5 * 60_000

interface Job {
  inputs: string
  cancel: AbortController
  result?: unknown
  failure?: Verdict
}

/** Runs the preparers of one site, beside its passes and never within one. */
export class Preparations {
  readonly #context: OperatorContext
  readonly #onChange: () => void
  readonly #jobs = new Map<string | undefined, Job>()
  readonly #endings = new Map<string | undefined, boolean>()

  constructor(context: OperatorContext, onChange: () => void) {
    this.#context = context
    this.#onChange = onChange
  }

  follow(objects: readonly StoredObject[]): void {
    const wanted = new Set<string | undefined>()
    for (const resource of objects as readonly unknown[] as readonly Resource[]) {
      const { uid, deletionTimestamp } = resource.metadata
      const preparer = preparers[resource.kind]
      const needed = deletionTimestamp ? undefined : preparer?.inputs(resource, this.#context)
      if (!preparer || needed === undefined) continue
      wanted.add(uid)
      const job: Job = { inputs: contentHash(needed), cancel: new AbortController() }
      if (this.#jobs.get(uid)?.inputs === job.inputs) continue
      this.#jobs.get(uid)?.cancel.abort()
      this.#jobs.set(uid, job)
      void this.#run(preparer, resource, job)
    }
    for (const [uid, job] of this.#jobs) if (!wanted.has(uid) && this.#jobs.delete(uid)) job.cancel.abort()
    for (const uid of this.#endings.keys())
      if (!objects.some(({ metadata }) => metadata.uid === uid)) this.#endings.delete(uid)
  }

  resultFor({ metadata }: Resource): unknown {
    return this.#jobs.get(metadata.uid)?.result
  }

  assess({ metadata }: StoredObject, otherwise: Assessment): Assessment {
    return { ...otherwise, verdict: this.#jobs.get(metadata.uid)?.failure ?? otherwise.verdict }
  }

  hasEnded(object: StoredObject): boolean {
    const { uid } = object.metadata
    const preparer = preparers[object.kind]
    if (!preparer?.end) return true
    if (this.#endings.has(uid)) return this.#endings.get(uid) === true
    this.#endings.set(uid, false)
    void this.#end(preparer, object).then(() => {
      this.#endings.set(uid, true)
      this.#onChange()
    })
    return false
  }

  /** The time counts from the deletion, so a restarted operator goes on where the one before it stopped. */
  async #end(preparer: Preparer, object: StoredObject): Promise<void> {
    const { signal, statuses, events, cache } = this.#context
    const { uid, namespace, name, deletionTimestamp = '' } = object.metadata
    for (const backoff = new Backoff(2000, 30_000); !signal.aborted; await backoff.wait(signal)) {
      const present = cache.get(namespace, refOf(object))
      const isGivenUp = present?.metadata.uid !== uid
      const isLastTry = isGivenUp || Date.now() - Date.parse(deletionTimestamp) > endWithinMs
      try {
        return await preparer.end?.(object as unknown as Resource, this.#context, isLastTry)
      } catch (error) {
        if (isLastTry || !present) {
          await events.record(object, 'Warning', 'LeftBehind', errorMessage(error))
          return
        }
        const message = `${errorMessage(error)}; it is tried again for ${formatDuration(endWithinMs)}, or until "edgewright delete app ${name} --force"`
        statuses.set(present, { verdict: { state: 'Failing', reason: 'UninstallFailed', message } })
      }
    }
  }

  async #run(preparer: Preparer, resource: Resource, job: Job): Promise<void> {
    const signal = AbortSignal.any([this.#context.signal, job.cancel.signal])
    for (const backoff = new Backoff(2000, 300_000); !signal.aborted; await backoff.wait(signal)) {
      try {
        job.result = await preparer.prepare(resource, { ...this.#context, signal })
        job.failure = undefined
        return
      } catch (error) {
        job.failure = preparer.verdictOf(error)
        if (job.failure.state === 'Stalled') return
      } finally {
        this.#onChange()
      }
    }
  }
}
