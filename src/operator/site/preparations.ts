import type { StoredObject } from '../../kube/api-object.ts'
import { Backoff } from '../../protocol/backoff.ts'
import { contentHash } from '../../resources/content-hash.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Resource } from '../../resources/resource.ts'
import { appPreparer } from '../apps/app-preparer.ts'
import type { OperatorContext } from '../operator-context.ts'
import type { Assessment, Verdict } from '../status/conditions.ts'
import type { Preparer } from './preparer.ts'

const preparers: Partial<Record<string, Preparer>> = { App: appPreparer }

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
    void preparer
      .end(object as unknown as Resource, this.#context)
      .catch((error: unknown) => this.#context.events.record(object, 'Warning', 'LeftBehind', errorMessage(error)))
      .then(() => {
        this.#endings.set(uid, true)
        this.#onChange()
      })
    return false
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
