import { kinds, type Kind } from '../resources/generated/kinds.ts'
import { apiVersion, type ObjectMeta } from '../resources/resource.ts'

export interface ApiObject {
  apiVersion: string
  kind: string
  metadata: ObjectMeta
}

/** A sort of object in the API. */
export interface ApiType {
  apiVersion: string
  kind: string
  plural: string
  namespaced: boolean
}

const builtIn = {
  Secret: { apiVersion: 'v1', plural: 'secrets', namespaced: true },
  ConfigMap: { apiVersion: 'v1', plural: 'configmaps', namespaced: true },
  Event: { apiVersion: 'v1', plural: 'events', namespaced: true },
  Namespace: { apiVersion: 'v1', plural: 'namespaces', namespaced: false },
  Lease: { apiVersion: 'coordination.k8s.io/v1', plural: 'leases', namespaced: true },
}

export function apiTypeOf(kind: string): ApiType {
  if (Object.hasOwn(builtIn, kind)) return { kind, ...builtIn[kind as keyof typeof builtIn] }
  if (!Object.hasOwn(kinds, kind)) throw new RangeError(`${kind} is not a kind that Edgewright uses`)
  return { kind, apiVersion, plural: kinds[kind as Kind].plural, namespaced: true }
}

/** Without a name it is the collection, and without a namespace that of all namespaces. */
export interface Address {
  kind: string
  namespace?: string
  name?: string
  subresource?: 'status'
}

export function pathOf({ kind, namespace, name, subresource }: Address): string {
  const type = apiTypeOf(kind)
  const root = type.apiVersion.includes('/') ? `/apis/${type.apiVersion}` : `/api/${type.apiVersion}`
  const scope = type.namespaced && namespace ? ['namespaces', namespace] : []
  const steps = [...scope, type.plural, name, subresource].filter((step) => step !== undefined)
  // A URL parser would fold these away, and the request would reach another object.
  const folded = steps.find((step) => ['', '.', '..'].includes(step))
  if (folded !== undefined) throw new RangeError(`"${folded}" is not a name`)
  return [root, ...steps.map(encodeURIComponent)].join('/')
}

export function addressOf({ kind, metadata }: Pick<ApiObject, 'kind' | 'metadata'>): Address & { name: string } {
  return { kind, namespace: metadata.namespace, name: metadata.name }
}

/** An object as the API stores it. */
export type StoredObject = ApiObject & Record<string, unknown>
