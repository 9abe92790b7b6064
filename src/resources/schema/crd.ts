import { readFileSync } from 'node:fs'
import { kinds, type Kind } from '../generated/kinds.ts'

export interface Rule {
  rule: string
  message?: string
  messageExpression?: string
  fieldPath?: string
}

/** The structural subset of JSON Schema that a CRD holds. */
export interface Schema {
  type?: string
  description?: string
  default?: unknown
  nullable?: boolean
  properties?: Record<string, Schema>
  additionalProperties?: Schema | boolean
  items?: Schema
  'x-kubernetes-preserve-unknown-fields'?: boolean
  'x-kubernetes-int-or-string'?: boolean
  'x-kubernetes-list-type'?: 'atomic' | 'set' | 'map'
  'x-kubernetes-list-map-keys'?: string[]
  'x-kubernetes-validations'?: Rule[]
}

export interface PrinterColumn {
  name: string
  type: string
  jsonPath: string
  priority?: number
}

export interface Crd {
  metadata: { name: string }
  spec: { versions: [{ additionalPrinterColumns: PrinterColumn[]; schema: { openAPIV3Schema: Schema } }] }
}

export type JsonObject = Record<string, unknown>

export const isJsonObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export const isKind = (kind: string): kind is Kind => Object.hasOwn(kinds, kind)

const loaded = new Map<Kind, Crd>()

export function crdOf(kind: Kind): Crd {
  const file = new URL(`../generated/${kinds[kind].slug}.json`, import.meta.url)
  const crd = loaded.get(kind) ?? (JSON.parse(readFileSync(file, 'utf8')) as Crd)
  loaded.set(kind, crd)
  return crd
}

export function memberSchema(schema: Schema, name: string): Schema | undefined {
  if (schema.properties && Object.hasOwn(schema.properties, name)) return schema.properties[name]
  return typeof schema.additionalProperties === 'object' ? schema.additionalProperties : undefined
}
