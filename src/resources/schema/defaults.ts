import { coreSchemas } from './core-kinds.ts'
import { crdOf, isKind, type Schema } from './crd.ts'
import { metadataSchema } from './metadata.ts'
import { normalise } from './normalise.ts'
import type { Problem } from './problem.ts'

const schemas = new Map<string, Schema>()

/** The schema of a whole object, its metadata included. */
export function schemaOf(kind: string): Schema {
  const known = schemas.get(kind)
  if (known) return known
  const own = isKind(kind) ? crdOf(kind).spec.versions[0].schema.openAPIV3Schema : coreSchemas[kind]
  if (!own?.properties) throw new RangeError(`${kind} is not a kind that Edgewright uses`)
  const schema = { ...own, properties: { ...own.properties, metadata: metadataSchema } }
  schemas.set(kind, schema)
  return schema
}

/** A copy with defaults and without unknown fields, which are added to `problems`. It checks nothing else. */
export function withDefaults<T extends { kind: string }>(object: T, problems: Problem[] = []): T {
  return normalise(object, schemaOf(object.kind), [], problems) as T
}
