import type { StoredObject } from '../kube/api-object.ts'
import type { LinkInput } from '../linker/link-state.ts'
import { kinds, type Specs } from '../resources/generated/kinds.ts'
import { type ConfigMap, type Resource, type Secret, selects } from '../resources/resource.ts'

export type Labels = Record<string, string>

/** The resources that share a `nodeSelector`. */
export interface SelectorGroup {
  id: number
  selector: Labels
  resources: Resource[]
}

/** The valid objects of one namespace, indexed for linking node after node. */
export class Site {
  readonly nodes: Resource<'EdgeNode'>[]
  readonly groups: SelectorGroup[]
  readonly #secrets: Secret[]
  readonly #configMaps: ConfigMap[]

  constructor(objects: readonly StoredObject[]) {
    const byKind = Map.groupBy(objects, ({ kind }) => kind)
    const all = <T>(kind: string): T[] => (byKind.get(kind) ?? []) as T[]
    this.nodes = all('EdgeNode')
    this.#secrets = all('Secret')
    this.#configMaps = all('ConfigMap')

    const resources = Object.entries(kinds).flatMap(([kind, { runsOnNodes }]) =>
      runsOnNodes ? all<Resource>(kind) : [],
    )
    const bySelector = Map.groupBy(resources, ({ spec }) => {
      const { nodeSelector = {} } = spec as { nodeSelector?: Labels }
      return JSON.stringify(Object.entries(nodeSelector).sort(([a], [b]) => (a < b ? -1 : 1)))
    })
    this.groups = Array.from(bySelector, ([entries, members], id) => ({
      id,
      selector: Object.fromEntries(JSON.parse(entries) as [string, string][]),
      resources: members,
    }))
  }

  groupsFor(labels: Labels | undefined): SelectorGroup[] {
    return this.groups.filter(({ selector }) => selects(selector, labels))
  }

  linkInput(groups: readonly SelectorGroup[], nodeSpec: Specs['EdgeNode']): LinkInput {
    const resources = groups.flatMap((group) => group.resources)
    return { nodeSpec, resources, secrets: this.#secrets, configMaps: this.#configMaps, offline: true }
  }
}
