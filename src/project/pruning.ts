import type { StoredObject } from '../kube/api-object.ts'
import { kinds } from '../resources/generated/kinds.ts'
import { namedAtMost } from '../resources/named-at-most.ts'
import { isKind } from '../resources/schema/crd.ts'
import { listedAs } from './change-mark.ts'
import type { Change } from './changes.ts'

/** Removing this many is never a mass prune, so that a small plant can drop a Program, its Task and their wires. */
const fewDeletions = 3
const accessKinds = ['User', 'LdapServer']

const runs = ({ kind }: StoredObject): boolean => isKind(kind) && kinds[kind].runsOnNodes

function massPruneIn(namespace: string, changes: readonly Change[]): string | undefined {
  const deleted = changes.flatMap((change) => (change.action === 'deleted' && !change.neverRan ? change.object : []))
  const declared = changes.filter(({ action }) => action !== 'deleted')
  // Taking access away must not wait for a confirmation, so people and their passwords do not count.
  const spared = deleted.some(({ kind }) => accessKinds.includes(kind)) ? [...accessKinds, 'Secret'] : []
  const counted = deleted.filter(({ kind }) => !spared.includes(kind))
  const staying = declared.filter(({ action }) => action !== 'created').length
  const isEmpty = declared.length === 0 || (counted.some(runs) && !declared.some(({ object }) => runs(object)))
  const isMost = counted.length > fewDeletions && counted.length > staying
  if (counted.length === 0 || !(isEmpty || isMost)) return undefined
  const extent = isEmpty ? 'leave nothing to run' : `delete ${deleted.length} of ${deleted.length + staying} resources`
  return `pruning would ${extent} in the namespace ${namespace} (it deletes ${namedAtMost(deleted.map(listedAs), 5)})`
}

/** Says how these changes look more like files that went missing than like an order, if they do. */
export function massPruneOf(changes: readonly Change[]): string | undefined {
  const sites = Map.groupBy(changes, ({ object }) => object.metadata.namespace)
  return Array.from(sites, ([namespace = '', each]) => massPruneIn(namespace, each)).find(Boolean)
}

/** `remedy` names the setting that has them pruned, where there is one. */
export function keptNodesWarning(nodes: readonly StoredObject[], remedy?: string): string | undefined {
  if (nodes.length === 0) return undefined
  const ways = ['"edgewright delete edgenode NAME"', ...(remedy ? [remedy] : [])].join(' or ')
  return `no longer declared, but left as it is: ${namedAtMost(nodes.map(listedAs), 5)}; ${ways} revokes a controller`
}
