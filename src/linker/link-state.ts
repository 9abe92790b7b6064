import type { Diagnostic } from '../resources/diagnostic.ts'
import type { Kind, Specs } from '../resources/generated/kinds.ts'
import {
  formatRef,
  refOf,
  type ConfigMap,
  type Resource,
  type ResourceRef,
  type Secret,
} from '../resources/resource.ts'
import type { LinkCache } from './link-cache.ts'

export interface LinkInput {
  nodeSpec: Specs['EdgeNode']
  /** Valid and defaulted resources that select the node. */
  resources: readonly Resource[]
  secrets: readonly Secret[]
  configMaps: readonly ConfigMap[]
  /** Resources left out because they are invalid. A reference to one is not reported as missing. */
  invalid?: readonly ResourceRef[]
  offline?: boolean
  prepared?: (resource: Resource) => unknown
  cache?: LinkCache
}

/** The indexed input of one link, and the diagnostics found so far. */
export class LinkState {
  readonly input: LinkInput
  readonly diagnostics: Diagnostic[] = []
  readonly #objects = new Map<string, Resource | Secret | ConfigMap>()
  readonly #byKind: Map<string, Resource[]>
  readonly #errors = new Map<string, Diagnostic[]>()
  readonly #invalid: Set<string>

  constructor(input: LinkInput) {
    this.input = input
    for (const object of [...input.resources, ...input.secrets, ...input.configMaps]) {
      this.#objects.set(formatRef(refOf(object)), object)
    }
    const sorted = input.resources.toSorted((a, b) => (a.metadata.name < b.metadata.name ? -1 : 1))
    this.#byKind = Map.groupBy(sorted, (resource) => resource.kind)
    this.#invalid = new Set(input.invalid?.map(formatRef))
  }

  all<K extends Kind>(kind: K): Resource<K>[] {
    return [...(this.#byKind.get(kind) ?? [])] as Resource<K>[]
  }

  find(ref: ResourceRef): Resource | Secret | ConfigMap | undefined {
    return this.#objects.get(formatRef(ref))
  }

  isInvalid(ref: ResourceRef): boolean {
    return this.#invalid.has(formatRef(ref))
  }

  report(diagnostic: Diagnostic & { resource: ResourceRef }): void {
    this.diagnostics.push(diagnostic)
    if (diagnostic.severity === 'error') this.markFailed(diagnostic.resource).push(diagnostic)
  }

  /** Holds the resource's parts, also where the cause is reported elsewhere. */
  markFailed(ref: ResourceRef): Diagnostic[] {
    const errors = this.#errors.get(formatRef(ref)) ?? []
    this.#errors.set(formatRef(ref), errors)
    return errors
  }

  hasErrors(ref: ResourceRef): boolean {
    return this.#errors.has(formatRef(ref)) || this.isInvalid(ref)
  }

  errorsOf(ref: ResourceRef): Diagnostic[] {
    return this.#errors.get(formatRef(ref)) ?? []
  }
}
