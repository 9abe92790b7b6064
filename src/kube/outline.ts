import { group } from '../resources/resource.ts'
import type { ApiObject, StoredObject } from './api-object.ts'

/** Asks for objects without their content. An API that cannot leave it out sends them whole. */
export const acceptOutlines = (as: 'PartialObjectMetadata' | 'PartialObjectMetadataList'): Record<string, string> => ({
  accept: `application/json;as=${as};g=meta.k8s.io;v=v1,application/json`,
})

const ours = (entries: Record<string, string> = {}): Record<string, string> =>
  Object.fromEntries(Object.entries(entries).filter(([key]) => key.startsWith(`${group}/`)))

/** An object's identity, with our own labels and annotations. Those of kubectl hold a copy of the whole object. */
export function outlineOf({ apiVersion, kind, metadata }: ApiObject): StoredObject {
  const { name, namespace, uid, resourceVersion, labels, annotations } = metadata
  return {
    apiVersion,
    kind,
    metadata: { name, namespace, uid, resourceVersion, labels: ours(labels), annotations: ours(annotations) },
  }
}
