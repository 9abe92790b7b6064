import type { ApiObject, StoredObject } from '../../kube/api-object.ts'
import type { Operator } from '../../operator/operator.ts'
import { readyOf } from '../../operator/status/conditions.ts'
import type { Outcome } from '../../project/follow.ts'
import { keyOf } from '../../project/project.ts'
import { formatRef, refOf } from '../../resources/resource.ts'
import { isKind } from '../../resources/schema/crd.ts'
import { colour, printable } from '../colour.ts'
import { printDiagnostics, printWarning } from '../diagnostics.ts'
import { counted } from '../output.ts'

const lookEveryMs = 25

/** Prints what `up` does with the files, and a row for each resource as its state changes. */
export class Progress {
  readonly #operator: Operator
  readonly #node: { namespace: string; name: string }
  readonly #onFirstRest: () => void
  readonly #shown = new Map<string, string>()
  #declared: StoredObject[] = []
  #deleted: StoredObject[] = []
  #summary: string | undefined
  #hasOutcome = false
  #hasRested = false
  #timer: NodeJS.Timeout | undefined

  /** `onFirstRest` is called once nothing more is to be expected without the user. */
  constructor(operator: Operator, node: { namespace: string; name: string }, onFirstRest: () => void) {
    this.#operator = operator
    this.#node = node
    this.#onFirstRest = onFirstRest
    operator.cache.changes.on('change', () => this.#lookSoon())
  }

  outcome(outcome: Outcome): void {
    this.#hasOutcome = true
    printDiagnostics(outcome)
    if (!outcome.applied) {
      console.log(
        `Nothing was applied${outcome.failure ? `: ${printable(outcome.failure)}` : ''}; what ran keeps running.`,
      )
      return this.#rest()
    }
    outcome.warnings?.forEach(printWarning)
    const ours = outcome.changes.filter(({ object }) => isKind(object.kind))
    this.#declared = ours.filter(({ action }) => action !== 'deleted').map(({ object }) => object)
    this.#deleted = ours.filter(({ action }) => action === 'deleted').map(({ object }) => object)
    const counts = Array.from(
      Map.groupBy(outcome.changes, ({ action }) => action),
      ([action, { length }]) => `${length} ${action}`,
    )
    console.log(`Applied: ${counts.join(', ') || 'no resources'}.`)
    this.#summary =
      this.#declared.length === 0
        ? 'Nothing is declared yet.'
        : `All ${counted(this.#declared.length, 'resource')} ${this.#declared.length === 1 ? 'is' : 'are'} Ready.`
    this.#lookSoon()
  }

  close(): void {
    this.#operator.cache.changes.removeAllListeners()
    clearTimeout(this.#timer)
  }

  #lookSoon(): void {
    if (this.#hasOutcome) this.#timer ??= setTimeout(() => this.#look(), lookEveryMs).unref()
  }

  /** The object, once the operator has had its say on it. A status from before a restart does not count. */
  #settled({ kind, metadata }: Pick<ApiObject, 'kind' | 'metadata'>): StoredObject | undefined {
    const object = this.#operator.cache.get(metadata.namespace, { kind, name: metadata.name })
    const isSeen = object && (object.metadata.generation ?? 0) >= (metadata.generation ?? 0)
    return isSeen &&
      this.#operator.isSettled(object) &&
      readyOf(object)?.observedGeneration === object.metadata.generation
      ? object
      : undefined
  }

  #look(): void {
    this.#timer = undefined
    const conditions = this.#declared.map((declared) => {
      const object = this.#settled(declared)
      if (object) this.#show(object)
      return object && readyOf(object)
    })
    const node = this.#settled({ kind: 'EdgeNode', metadata: this.#node })
    const isDeleting = this.#deleted.some((object) =>
      this.#operator.cache.get(object.metadata.namespace, refOf(object)),
    )
    const isBusy =
      isDeleting || !node || [readyOf(node), ...conditions].some((ready) => !ready || ready.reason === 'Progressing')
    if (isBusy) return this.#lookSoon()
    if (this.#summary && conditions.every((ready) => ready?.status === 'True')) {
      console.log(this.#summary)
      this.#summary = undefined
    }
    if (this.#shown.size > 0 || this.#declared.length === 0) this.#rest()
  }

  #show(object: StoredObject): void {
    const { status, reason = '', message = '' } = readyOf(object) ?? {}
    const state = `${object.metadata.uid} ${object.metadata.generation} ${reason}`
    if (reason === 'Progressing' || this.#shown.get(keyOf(object)) === state) return
    this.#shown.set(keyOf(object), state)
    const name = formatRef(refOf(object)).padEnd(34)
    console.log(
      status === 'True'
        ? `  ${name} ${colour('green', 'Ready')}`
        : `  ${name} ${colour('red', reason)}: ${printable(message)}`,
    )
  }

  #rest(): void {
    if (!this.#hasRested) this.#onFirstRest()
    this.#hasRested = true
  }
}
