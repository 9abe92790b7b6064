import type { ApiObject, StoredObject } from '../kube/api-object.ts'
import { contentHash } from '../resources/content-hash.ts'
import { type ConfigMap, formatRef, group, refOf, type ResourceRef } from '../resources/resource.ts'

/** On the ConfigMaps that say when a change is whole. Its value is `mark` or `seal`. */
export const changeLabel = `${group}/change`

/** Something about each of some objects, by `Kind/name`. */
export type Listing = Map<string, string>

/** Where one owner's changes to one namespace stand. */
export interface ChangeMark {
  owner: string
  /** What a change that has not ended is to write, with the versions from before it. */
  open: Listing
  /** What the latest changes wrote, with the versions that they left. */
  done: Listing
  /** When the latest of those ended, in milliseconds since 1970. */
  endedAt: number
}

export const absent = 'absent'
const maxListingLength = 300_000

export const isMark = ({ kind, metadata }: ApiObject): boolean =>
  kind === 'ConfigMap' && metadata.labels?.[changeLabel] === 'mark'

export const listedAs = (object: ApiObject): string => formatRef(refOf(object))

export function refFrom(listed: string): ResourceRef {
  const [kind = '', name = ''] = listed.split('/')
  return { kind, name }
}

/** It changes with all that a plan is made from, and not with a status. It tells nothing of a Secret's content. */
export function versionOf(object: ApiObject | undefined): string {
  if (!object || object.metadata.deletionTimestamp) return absent
  const { uid, generation, resourceVersion, labels } = object.metadata
  return contentHash([uid, generation ?? resourceVersion, object.kind === 'EdgeNode' && (labels ?? {})]).slice(0, 12)
}

export const formatListing = (listing: Listing): string =>
  Array.from(listing, ([ref, value]) => `${ref} ${value}\n`).join('')

export const parseListing = (text = ''): Listing =>
  new Map(Array.from(text.matchAll(/^(\w+\/\S+) (\S+)$/gm), ([, ref = '', value = '']) => [ref, value]))

/** Stands for every object of its kind, in a change too large for a ConfigMap to list. */
export const isWildcard = (listed: string): boolean => listed.endsWith('/*')

function formatBounded(listing: Listing): string {
  const text = formatListing(listing)
  if (text.length <= maxListingLength) return text
  return formatListing(new Map(listing.keys().map((listed) => [`${refFrom(listed).kind}/*`, 'any'])))
}

/**
 * What an open change has still to write, or nothing if `versions` shows no trace of such a change. It answers
 * undefined for an object that the caller cannot see.
 */
export function unfinishedIn(
  { open }: ChangeMark,
  versions: (listed: string) => string | undefined,
): string[] | undefined {
  const untouched = [...open].filter(
    ([listed, before]) => !isWildcard(listed) && (versions(listed) ?? before) === before,
  )
  return untouched.length === open.size ? undefined : untouched.map(([listed]) => listed)
}

export function markName(owner: string): string {
  const isName = /^[a-z\d]+([.-][a-z\d]+)*$/.test(owner)
  return `edgewright-change.${isName ? owner : contentHash(owner).slice(0, 16)}`
}

export function readMark(object: ApiObject): ChangeMark {
  const { owner = '', open, done, ended = '' } = (object as ConfigMap).data ?? {}
  return { owner, open: parseListing(open), done: parseListing(done), endedAt: Date.parse(ended) || 0 }
}

export function markObject({ owner, open, done, endedAt }: ChangeMark, namespace: string): StoredObject {
  return {
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: { name: markName(owner), namespace, labels: { [changeLabel]: 'mark' } },
    data: { owner, open: formatBounded(open), done: formatBounded(done), ended: new Date(endedAt).toISOString() },
  }
}
