import type { ApiObject, StoredObject } from '../kube/api-object.ts'
import { contentHash } from '../resources/content-hash.ts'
import { UserError } from '../resources/error-message.ts'
import { kinds } from '../resources/generated/kinds.ts'
import { type ConfigMap, group } from '../resources/resource.ts'
import { isKind } from '../resources/schema/crd.ts'
import { changeLabel, formatListing, type Listing, listedAs, parseListing, refFrom } from './change-mark.ts'

/** On each member of a sealed set: the set's name, and a digest of the member as it was rendered. */
export const sealedAnnotation = `${group}/sealed`
const sealPrefix = 'edgewright-seal.'

export const sealName = (set: string): string => sealPrefix + set

export const isSeal = ({ kind, metadata }: ApiObject): boolean =>
  kind === 'ConfigMap' && metadata.labels?.[changeLabel] === 'seal'

export const stampOf = (object: ApiObject | undefined): string | undefined =>
  object?.metadata.annotations?.[sealedAnnotation]

const setOf = (object: ApiObject): string | undefined => stampOf(object)?.split(' ')[0]

/** A digest of a Secret would let its readers guess at the values. */
const isSealable = (object: ApiObject): boolean =>
  (isKind(object.kind) && object.kind !== 'GitSource') || (object.kind === 'ConfigMap' && !isSeal(object))

function stamped(object: StoredObject, set: string): StoredObject {
  const { [sealedAnnotation]: _earlier, ...annotations } = object.metadata.annotations ?? {}
  const digest = contentHash({ ...object, metadata: { ...object.metadata, annotations } }).slice(0, 16)
  const metadata = { ...object.metadata, annotations: { ...annotations, [sealedAnnotation]: `${set} ${digest}` } }
  return { ...object, metadata }
}

/** The objects, and after them for each namespace a ConfigMap that lists exactly these versions of them. */
export function sealed(objects: readonly StoredObject[], set: string): StoredObject[] {
  const stampedObjects = objects
    .filter((object) => !isSeal(object))
    .map((object) => (isSealable(object) ? stamped(object, set) : object))
  const sites = Map.groupBy(stampedObjects.filter(isSealable), ({ metadata }) => metadata.namespace)
  const [unplaced] = sites.get(undefined) ?? []
  if (unplaced && sites.size > 1)
    throw new UserError(
      `${listedAs(unplaced)} names no namespace while others do; to seal them, name one in all or none`,
    )
  const seals = Array.from(sites, ([namespace, members]) => {
    const listing = members.map((member) => [listedAs(member), stampOf(member)?.split(' ')[1] ?? ''] as const)
    return {
      apiVersion: 'v1',
      kind: 'ConfigMap',
      metadata: { name: sealName(set), ...(namespace && { namespace }), labels: { [changeLabel]: 'seal' } },
      data: { members: formatListing(new Map(listing.sort(([a], [b]) => (a < b ? -1 : 1)))) },
    }
  })
  return [...stampedObjects, ...seals]
}

/** How the sealed sets of one namespace stand. */
export interface Sealing {
  /** Of a set that has not arrived whole. `awaited` is empty where the seal itself is missing. */
  broken?: { set: string; awaited: string[] }
  /** What its set does not list, with that set: it has come early, or has not been pruned yet. */
  unlisted: Map<string, string>
  hasSeal: boolean
}

export function sealingOf(objects: readonly StoredObject[]): Sealing {
  const present = objects.filter((object) => !object.metadata.deletionTimestamp)
  const seals = new Map<string, Listing>(
    present
      .filter(isSeal)
      .map((seal) => [seal.metadata.name.slice(sealPrefix.length), parseListing((seal as ConfigMap).data?.members)]),
  )
  const sealing: Sealing = { unlisted: new Map(), hasSeal: seals.size > 0 }
  for (const object of present) {
    const set = setOf(object)
    const isLinked = isKind(object.kind) && kinds[object.kind].runsOnNodes
    if (set === undefined) continue
    // Pruning leaves EdgeNodes behind, and they must not hold a site whose seal has gone with the rest.
    if (!seals.has(set) && object.kind !== 'EdgeNode') sealing.broken ??= { set, awaited: [] }
    else if (isLinked && !seals.get(set)?.has(listedAs(object))) sealing.unlisted.set(listedAs(object), set)
  }
  const byRef = new Map(seals.size > 0 ? present.map((object) => [listedAs(object), object]) : [])
  for (const [set, members] of seals) {
    // A node that is not there runs nothing, and revoking one must not hold the others.
    const awaited = Array.from(members)
      .filter(([listed]) => byRef.has(listed) || refFrom(listed).kind !== 'EdgeNode')
      .filter(([listed, digest]) => stampOf(byRef.get(listed)) !== `${set} ${digest}`)
    if (awaited.length > 0) sealing.broken ??= { set, awaited: awaited.map(([listed]) => listed) }
  }
  return sealing
}
