import { apiTypeOf, type ApiType } from '../kube/api-object.ts'
import { kinds } from '../resources/generated/kinds.ts'
import { isKind } from '../resources/schema/crd.ts'

export interface ServedType extends ApiType {
  shortNames: string[]
  /** One of Edgewright's kinds: it has a generation and the status subresource. */
  ours: boolean
}

const coreShortNames = { Namespace: ['ns'], Secret: [], ConfigMap: ['cm'], Event: ['ev'], Lease: [] }

export const servedTypes: readonly ServedType[] = [
  ...Object.entries(coreShortNames),
  ...Object.entries(kinds).map(([kind, { shortNames }]) => [kind, shortNames] as const),
].map(([kind, shortNames]) => ({ ...apiTypeOf(kind), shortNames, ours: isKind(kind) }))

export const rootOf = (apiVersion: string): string => `${apiVersion.includes('/') ? 'apis' : 'api'}/${apiVersion}`
