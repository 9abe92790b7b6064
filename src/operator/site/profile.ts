import type { StoredObject } from '../../kube/api-object.ts'
import type { LinkInput } from '../../linker/link-state.ts'
import { link, type LinkedPart, type LinkResult } from '../../linker/link.ts'
import { Site } from '../../project/site.ts'
import type { AccessLimits } from '../../protocol/access/limits.ts'
import { type Part, partKey } from '../../protocol/part.ts'
import { type Plan, type PlanEntry, planOf } from '../../protocol/plan.ts'
import { contentHash } from '../../resources/content-hash.ts'
import type { Diagnostic } from '../../resources/diagnostic.ts'
import { formatRef, type Resource, type ResourceRef } from '../../resources/resource.ts'

/** A plan, and its entries by part. */
export interface IndexedPlan {
  plan: Plan
  entries: Map<string, PlanEntry>
}

export const indexPlan = (plan: Plan): IndexedPlan => ({
  plan,
  entries: new Map(plan.entries.map((entry) => [partKey(entry), entry])),
})

/** What the nodes that have the same resources and the same spec are to run. It is linked once for all of them. */
export class Profile {
  readonly resources: readonly Resource[]
  readonly linked: LinkResult
  readonly parts = new Map<string, Part>()
  /** The plan once every install step is done. */
  readonly finalPlan: IndexedPlan
  readonly installing: LinkedPart[]
  readonly access: AccessLimits = {}
  readonly accessHash: string
  readonly #bySource = new Map<string, LinkedPart[]>()
  readonly #diagnostics: Map<string, Diagnostic[]>
  readonly #plans = new Map<string, IndexedPlan>()

  constructor(resources: readonly Resource[], linked: LinkResult) {
    this.resources = resources
    this.linked = linked
    for (const each of linked.parts) {
      if (each.part) this.parts.set(each.part.hash, each.part)
      if (each.access) this.access[partKey(each)] = each.access
      for (const source of each.sources.map(formatRef))
        this.#bySource.set(source, [...(this.#bySource.get(source) ?? []), each])
    }
    this.accessHash = contentHash(this.access)
    this.installing = linked.parts.filter(({ installs }) => installs)
    this.#diagnostics = Map.groupBy(linked.diagnostics, ({ resource }) => (resource ? formatRef(resource) : ''))
    this.finalPlan = this.planWith(new Map())
  }

  partsOf(resource: ResourceRef): LinkedPart[] {
    return this.#bySource.get(formatRef(resource)) ?? []
  }

  diagnosticsOf(resource: ResourceRef): Diagnostic[] {
    return this.#diagnostics.get(formatRef(resource)) ?? []
  }

  /** The plan in which these parts are not to run yet. */
  planWith(steps: ReadonlyMap<LinkedPart, 'install' | 'hold'>): IndexedPlan {
    const key = Array.from(steps, ([part, step]) => `${step} ${partKey(part)}`).join()
    let plan = this.#plans.get(key)
    if (!plan) {
      const entries = this.linked.parts.map((each): PlanEntry => {
        const { kind, name, part } = each
        const action = steps.get(each) ?? 'run'
        return !part || action === 'hold' ? { kind, name, action: 'hold' } : { kind, name, action, hash: part.hash }
      })
      this.#plans.set(key, (plan = indexPlan(planOf(entries))))
    }
    return plan
  }
}

/** Links each sort of node of a site once, and only when asked. Make a new one whenever a resource has changed. */
export class Profiles {
  readonly #site: Site
  readonly #options: Pick<LinkInput, 'cache' | 'prepared'>
  readonly #byKey = new Map<string, Profile>()
  readonly #byNode = new WeakMap<object, Profile>()

  constructor(objects: readonly StoredObject[], options: Pick<LinkInput, 'cache' | 'prepared'>) {
    this.#site = new Site(objects.filter(({ kind, metadata }) => kind !== 'EdgeNode' && !metadata.deletionTimestamp))
    this.#options = options
  }

  known(node: Resource<'EdgeNode'>): Profile | undefined {
    return this.#byNode.get(node)
  }

  async of(node: Resource<'EdgeNode'>): Promise<Profile> {
    const groups = this.#site.groupsFor(node.metadata.labels)
    const key = JSON.stringify([groups.map(({ id }) => id), node.spec])
    let profile = this.#byKey.get(key)
    if (!profile) {
      const input = { ...this.#site.linkInput(groups, node.spec), ...this.#options, offline: false }
      this.#byKey.set(key, (profile = new Profile(input.resources, await link(input))))
    }
    this.#byNode.set(node, profile)
    return profile
  }
}
