import { type Kind, kinds } from '../../resources/generated/kinds.ts'
import { apiVersion } from '../../resources/resource.ts'
import { crdOf, type Schema } from '../../resources/schema/crd.ts'

/** A CRD drops unknown fields and fills in defaults. An editor must be told what follows from that. */
function forEditor(schema: Schema & { required?: string[] }): object {
  const { type, nullable, properties, items, additionalProperties, required, ...rest } = schema
  const types = schema['x-kubernetes-int-or-string']
    ? ['integer', 'string']
    : type && (nullable ? [type, 'null'] : type)
  const isClosed = properties && !schema['x-kubernetes-preserve-unknown-fields']
  return {
    ...Object.fromEntries(Object.entries(rest).filter(([key]) => !key.startsWith('x-'))),
    type: types,
    properties:
      properties && Object.fromEntries(Object.entries(properties).map(([name, each]) => [name, forEditor(each)])),
    required: required?.filter((name) => properties?.[name]?.default === undefined),
    items: items && forEditor(items),
    additionalProperties:
      typeof additionalProperties === 'object'
        ? forEditor(additionalProperties)
        : (additionalProperties ?? (isClosed ? false : undefined)),
  }
}

/** One JSON Schema for every kind, for yaml-language-server. It lets other tools' resources pass. */
export function editorSchema(): object {
  const all = Object.keys(kinds) as Kind[]
  const isOurs = { apiVersion: { const: apiVersion } }
  const when = (properties: object, holds: object): object => ({
    if: { properties, required: Object.keys(properties) },
    // oxlint-disable-next-line unicorn/no-thenable -- the keyword of JSON Schema
    then: holds,
  })
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Edgewright',
    properties: { apiVersion: { type: 'string', examples: [apiVersion] } },
    allOf: [
      when(isOurs, { properties: { kind: { enum: all } }, required: ['kind', 'metadata'] }),
      ...all.map((kind) => {
        const schema = crdOf(kind).spec.versions[0].schema.openAPIV3Schema
        const properties = { ...schema.properties, status: { type: 'object' } }
        return when({ ...isOurs, kind: { const: kind } }, forEditor({ ...schema, properties }))
      }),
    ],
  }
}
