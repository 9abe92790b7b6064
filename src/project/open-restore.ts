import type { ApiObject, StoredObject } from '../kube/api-object.ts'
import type { KubeClient } from '../kube/client.ts'
import { absent, listedAs, type Listing, markName, readMark } from './change-mark.ts'

/** Names a restore in the mark of its change. */
export const restoreOwner = 'restore'

/** What a restore that is under way, or was cut off, is to write in a site. It is empty if there is none. */
export async function openRestoreIn(client: KubeClient, namespace: string | undefined): Promise<Listing> {
  const mark = await client.get<StoredObject>({ kind: 'ConfigMap', namespace, name: markName(restoreOwner) })
  return mark ? readMark(mark).open : new Map()
}

/** A restore too large to list its objects counts as the maker of all of their kind. */
export const isCreatedBy = (restore: Listing, object: ApiObject): boolean =>
  restore.get(listedAs(object)) === absent || restore.has(`${object.kind}/*`)
