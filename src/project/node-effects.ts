import { isDeepStrictEqual } from 'node:util'
import type { LinkCache } from '../linker/link-cache.ts'
import { link, type LinkedPart } from '../linker/link.ts'
import type { ControlProject } from '../ports/control-project.ts'
import { type Declared, declaredIn } from '../ports/variables/variables.ts'
import { partKey } from '../protocol/part.ts'
import { controlPart, controlPartName } from '../protocol/parts/control.ts'
import { canonicalJson } from '../resources/content-hash.ts'
import { formatRef, refOf, type Resource } from '../resources/resource.ts'
import type { Preview } from './apply.ts'
import { Site } from './site.ts'

export interface Effect {
  /** `keep` means that the new version cannot be linked yet, and the node keeps what it has. */
  action: 'install' | 'change online' | 'restart' | 'remove' | 'keep'
  part: string
  /** The changed resources that the part is made of. */
  resources: string[]
}

/** Nodes that would all do the same. */
export interface NodeEffects {
  namespace: string
  nodes: string[]
  effects: Effect[]
}

/** Nodes whose control project would have other variables, or other initial values. */
export interface VariableChange {
  namespace: string
  nodes: string[]
  connected: string[]
  before: Declared[]
  after: Declared[]
}

const controlKey = partKey({ kind: controlPart.kind, name: controlPartName })

/** `undefined` where the project does not link, so that a node keeps what it has. */
function variablesOf(parts: Map<string, LinkedPart>): Declared[] | undefined {
  const linked = parts.get(controlKey)
  return linked ? linked.part && declaredIn(linked.part.content as ControlProject) : []
}

function actionFor(
  before: LinkedPart | undefined,
  after: LinkedPart | undefined,
  edited: boolean,
): Effect['action'] | undefined {
  if (!after) return 'remove'
  if (!after.part && after.heldBy.length > 0) return before?.part || edited ? 'keep' : undefined
  if (!before) return 'install'
  // A part that the operator completes, such as a bundle to fetch, has no hash here.
  if (before.part || after.part ? before.part?.hash === after.part?.hash : !edited) return undefined
  // Sandboxes are replaced by new ones. Everything else is changed while it runs.
  return after.installs || after.part?.host === 'sandbox' ? 'restart' : 'change online'
}

function compare(before: Map<string, LinkedPart>, after: Map<string, LinkedPart>, changed: Set<string>): Effect[] {
  return [...new Set([...before.keys(), ...after.keys()])].sort().flatMap((part) => {
    const sources = [before, after].flatMap((parts) => parts.get(part)?.sources.map(formatRef) ?? [])
    const resources = [...new Set(sources)].filter((source) => changed.has(source))
    const action = actionFor(before.get(part), after.get(part), resources.length > 0)
    return action ? [{ action, part, resources }] : []
  })
}

/** What each node would do, found by linking its resources as they are and as they would be. */
export async function nodeEffects(
  { changes, live, outcome }: Preview,
  cache: LinkCache,
): Promise<{ nodes: NodeEffects[]; variables: VariableChange[] }> {
  const result: NodeEffects[] = []
  const variables: VariableChange[] = []
  const made = changes.filter(({ action }) => action !== 'unchanged').map(({ object }) => object)
  for (const [namespace = '', objects] of Map.groupBy(made, ({ metadata }) => metadata.namespace)) {
    const siteOf = (all: typeof live): Site =>
      new Site(all.filter(({ metadata }) => metadata.namespace === namespace && !metadata.deletionTimestamp))
    const [before, after] = [siteOf(live), siteOf(outcome)]
    const nodesBefore = new Map(before.nodes.map((node) => [node.metadata.name, node]))
    const changed = new Set(objects.map((object) => formatRef(refOf(object))))

    const planKey = (site: Site, node?: Resource<'EdgeNode'>): unknown =>
      node && [site.groupsFor(node.metadata.labels).map(({ id }) => id), node.spec]
    const partsOf = async (site: Site, node?: Resource<'EdgeNode'>): Promise<Map<string, LinkedPart>> => {
      const linked = node && (await link({ ...site.linkInput(site.groupsFor(node.metadata.labels), node.spec), cache }))
      return new Map(linked?.parts.map((part) => [partKey(part), part]))
    }

    const alike = Map.groupBy(after.nodes, (node) =>
      canonicalJson([planKey(before, nodesBefore.get(node.metadata.name)), planKey(after, node)]),
    )
    for (const nodes of alike.values()) {
      const names = nodes.map(({ metadata }) => metadata.name).sort()
      const [old, parts] = [await partsOf(before, nodesBefore.get(names[0] ?? '')), await partsOf(after, nodes[0])]
      const effects = compare(old, parts, changed)
      if (effects.length > 0) result.push({ namespace, nodes: names, effects })
      if (!effects.some(({ part }) => part === controlKey)) continue
      const [had, has] = [variablesOf(old), variablesOf(parts)]
      if (!has || isDeepStrictEqual(had, has)) continue
      const connected = names.filter((name) => nodesBefore.get(name)?.status?.connected)
      variables.push({ namespace, nodes: names, connected, before: had ?? [], after: has })
    }
  }
  return { nodes: result, variables }
}
