import type { Kind, Specs, Statuses } from './generated/kinds.ts'

export const group = 'edgewright.io'
export const version = 'v1'
export const apiVersion = `${group}/${version}`

export interface ObjectMeta {
  name: string
  namespace?: string
  uid?: string
  resourceVersion?: string
  generation?: number
  creationTimestamp?: string
  deletionTimestamp?: string
  labels?: Record<string, string>
  annotations?: Record<string, string>
  finalizers?: string[]
}

/** One of our resources, after validation and defaulting. Without a kind it is the union of all kinds. */
export type Resource<K extends Kind = Kind> = {
  [Each in K]: { apiVersion: string; kind: Each; metadata: ObjectMeta; spec: Specs[Each]; status?: Statuses[Each] }
}[K]

export interface Secret {
  apiVersion: string
  kind: 'Secret'
  metadata: ObjectMeta
  type?: string
  /** Values in base64. */
  data?: Record<string, string>
  stringData?: Record<string, string>
}

export interface ConfigMap {
  apiVersion: string
  kind: 'ConfigMap'
  metadata: ObjectMeta
  data?: Record<string, string>
  /** Values in base64. */
  binaryData?: Record<string, string>
}

/** Names a resource within its namespace. */
export interface ResourceRef {
  kind: string
  name: string
}

export function refOf(resource: { kind: string; metadata: { name: string } }): ResourceRef {
  return { kind: resource.kind, name: resource.metadata.name }
}

export function formatRef(ref: ResourceRef): string {
  return `${ref.kind}/${ref.name}`
}

export function selects(selector: Record<string, string> | undefined, labels: Record<string, string> = {}): boolean {
  return Object.entries(selector ?? {}).every(([key, value]) => labels[key] === value)
}
