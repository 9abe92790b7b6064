import type { FieldPath } from '../diagnostic.ts'
import { didYouMean } from '../suggestion.ts'
import { isJsonObject, memberSchema, type JsonObject, type Schema } from './crd.ts'
import type { Problem } from './problem.ts'

function unknownField(name: string, schema: Schema, path: FieldPath): Problem {
  const known = Object.keys(schema.properties ?? {})
  const remedy = didYouMean(name, known) || (known.length > 0 ? `; the fields here are ${known.join(', ')}` : '')
  return { type: 'Unknown', path: [...path, name], message: `unknown field${remedy}` }
}

function normaliseObject(value: JsonObject, schema: Schema, path: FieldPath, problems: Problem[]): JsonObject {
  const members = new Map<string, unknown>()
  for (const [name, member] of Object.entries(value)) {
    const known = memberSchema(schema, name)
    if (member === undefined || (member === null && known && !known.nullable)) continue
    if (known) members.set(name, normalise(member, known, [...path, name], problems))
    else if (schema['x-kubernetes-preserve-unknown-fields'] || schema.additionalProperties) members.set(name, member)
    else problems.push(unknownField(name, schema, path))
  }
  for (const [name, member] of Object.entries(schema.properties ?? {})) {
    if (member.default === undefined || members.has(name)) continue
    members.set(name, normalise(structuredClone(member.default), member, [...path, name], problems))
  }
  return Object.fromEntries(members)
}

/** A copy as Kubernetes would store it: without nulls and unknown fields, which are reported, and with defaults. */
export function normalise(value: unknown, schema: Schema, path: FieldPath, problems: Problem[]): unknown {
  const { items } = schema
  if (Array.isArray(value) && items) {
    return value.map((item, index) => normalise(item ?? items.default ?? item, items, [...path, index], problems))
  }
  return isJsonObject(value) && schema.type === 'object' ? normaliseObject(value, schema, path, problems) : value
}
