import { isDeepStrictEqual } from 'node:util'
import { isMap } from '../resources/reading/manifest.ts'
import { memberSchema, type Schema } from '../resources/schema/crd.ts'
import { normalise } from '../resources/schema/normalise.ts'
import type { Fields } from './declaration-record.ts'

const mapOf = (value: unknown): Fields => (isMap(value) ? value : {})
const defaultsOf = (schema: Schema): Fields => mapOf(normalise({}, schema, [], []))

/** The part of a defaulted value that its file spells out. A null says nothing, as in Kubernetes. */
export function spelledOut(defaulted: unknown, written: unknown): Fields {
  const given = new Map(Object.entries(mapOf(written)).filter(([, value]) => value !== null && value !== undefined))
  return Object.fromEntries(
    Object.entries(mapOf(defaulted))
      .filter(([key]) => given.has(key))
      .map(([key, value]) => [key, isMap(value) ? spelledOut(value, given.get(key)) : value]),
  )
}

/**
 * Lays the declared fields over the live ones, at every depth; a list is one value. A field that was declared and no
 * longer is goes back to its default.
 */
export function mergeFields(
  live: unknown,
  declared: Fields,
  schema: Schema,
  wasDeclared: (path: readonly string[]) => boolean,
): Fields {
  const present = new Map(Object.entries(mapOf(live)))
  const merged = new Map(Object.entries(defaultsOf(schema)))
  const schemaAt = (key: string): Schema => memberSchema(schema, key) ?? {}
  const mergeAt = (key: string, fields: Fields): Fields =>
    mergeFields(present.get(key), fields, schemaAt(key), (path) => wasDeclared([key, ...path]))

  for (const [key, value] of present) {
    if (Object.hasOwn(declared, key)) continue
    if (!wasDeclared([key])) merged.set(key, value)
    else if (isMap(value)) {
      // The API filled in the defaults, so they alone do not show that someone else wants the map.
      const rest = mergeAt(key, {})
      if (!isDeepStrictEqual(rest, defaultsOf(schemaAt(key)))) merged.set(key, rest)
    }
  }
  for (const [key, value] of Object.entries(declared)) merged.set(key, isMap(value) ? mergeAt(key, value) : value)
  return Object.fromEntries(merged)
}
