import { isApiError } from '../../kube/api-error.ts'
import { addressOf, type ApiObject, type StoredObject } from '../../kube/api-object.ts'
import { pause } from '../../pacing/backoff.ts'
import { keyOf } from '../../project/project.ts'
import type { Labels } from '../../project/site.ts'
import { partKey } from '../../protocol/part.ts'
import { appPart } from '../../protocol/parts/app.ts'
import { nativeAppPart } from '../../protocol/parts/native-app.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { group, selects } from '../../resources/resource.ts'
import type { OperatorContext } from '../operator-context.ts'
import type { NodeView } from './assess-resources.ts'

export const uninstallFinalizer = `${group}/uninstall`

export const hasFinalizer = ({ metadata }: ApiObject): boolean =>
  metadata.finalizers?.includes(uninstallFinalizer) ?? false

const patchFor = ({ metadata: { resourceVersion } }: ApiObject, finalizers: string[]): object => ({
  metadata: { finalizers, resourceVersion },
})

/** A merge patch, which fails with a conflict if the object has changed. */
export const withoutFinalizer = (object: ApiObject): object =>
  patchFor(object, object.metadata.finalizers?.filter((each) => each !== uninstallFinalizer) ?? [])

/** Holds a resource that has an uninstall step until its connected nodes have run that step. */
export class Finalizers {
  readonly #context: OperatorContext
  readonly #onRetry: () => void
  readonly #patching = new Set<string>()

  constructor(context: OperatorContext, onRetry: () => void) {
    this.#context = context
    this.#onRetry = onRetry
  }

  /** Answers whether it is held already. Until it is, nothing of it may be installed. */
  hold(object: StoredObject): boolean {
    if (hasFinalizer(object)) return true
    void this.#patch(object, patchFor(object, [...(object.metadata.finalizers ?? []), uninstallFinalizer]))
    return false
  }

  /** An offline node does not hold up a deletion: its next plan makes it uninstall. */
  releaseIfRemoved(object: StoredObject, nodes: readonly NodeView[]): void {
    const keys = [appPart, nativeAppPart].map(({ kind }) => partKey({ kind, name: object.metadata.name }))
    const mayHaveIt = ({ state }: NodeView): boolean =>
      !state.report ||
      keys.some((key) => state.part(key) ?? state.reportedPlan?.entries.has(key) ?? state.report?.planHash)
    const waiting = nodes.filter((node) => !node.offline && mayHaveIt(node))
    if (waiting.length > 0) {
      const message = `it is being removed from ${waiting[0]?.object.metadata.name}${waiting.length > 1 ? ' and others' : ''}`
      return this.#context.statuses.set(object, { verdict: { state: 'Progressing', reason: 'Deleting', message } })
    }
    const { nodeSelector } = object.spec as { nodeSelector?: Labels }
    const left = nodes.filter(
      (node) => node.offline && selects(nodeSelector, node.object.metadata.labels) && mayHaveIt(node),
    )
    void this.#patch(object, withoutFinalizer(object)).then((done) => {
      if (!done || left.length === 0) return undefined
      const names = left
        .slice(0, 10)
        .map((node) => node.object.metadata.name)
        .join(', ')
      return this.#context.events.record(
        object,
        'Warning',
        'LeftBehind',
        `it stays on ${names} until the node connects again`,
      )
    })
  }

  async #patch(object: StoredObject, patch: object): Promise<boolean> {
    const { client, cache, log, signal } = this.#context
    if (this.#patching.has(keyOf(object))) return false
    this.#patching.add(keyOf(object))
    try {
      cache.absorb(await client.patch(addressOf(object), 'merge', patch, { signal }))
      return true
    } catch (error) {
      if (!isApiError(error, 404, 409) && !signal.aborted)
        log.warn({ resource: keyOf(object), cause: errorMessage(error) }, 'a finalizer could not be set')
      await pause(isApiError(error, 409) ? 20 : 1000, signal)
      return false
    } finally {
      this.#patching.delete(keyOf(object))
      this.#onRetry()
    }
  }
}
