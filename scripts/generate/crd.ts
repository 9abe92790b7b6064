import { mapSchema, type KindSchema, type Schema } from './read-schemas.ts'

const ready = (field: string): string => `.status.conditions[?(@.type=="Ready")].${field}`
const nodeColumns = [
  { name: 'Nodes', type: 'integer', jsonPath: '.status.nodes.desired' },
  { name: 'Up-to-date', type: 'integer', jsonPath: '.status.nodes.ready' },
]

const withoutTitles = (schema: Schema): Schema => mapSchema(schema, ({ title: _title, ...rest }) => rest)

export function crdOf(schema: KindSchema): object {
  const { kind, plural, shortNames, description, spec, status } = schema
  const names = { kind, listKind: `${kind}List`, plural, singular: kind.toLowerCase(), categories: ['edgewright'] }
  const version = {
    name: 'v1',
    served: true,
    storage: true,
    subresources: { status: {} },
    additionalPrinterColumns: [
      { name: 'Ready', type: 'string', jsonPath: ready('status') },
      { name: 'Reason', type: 'string', jsonPath: ready('reason') },
      ...(schema.runsOnNodes ? nodeColumns : []),
      ...schema.printerColumns,
      { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
      { name: 'Message', type: 'string', priority: 1, jsonPath: ready('message') },
    ],
    schema: {
      openAPIV3Schema: {
        type: 'object',
        description,
        ...(spec.default === undefined && { required: ['spec'] }),
        properties: {
          apiVersion: { type: 'string', description: 'Always edgewright.io/v1.' },
          kind: { type: 'string', description: `Always ${kind}.` },
          metadata: { type: 'object' },
          spec: withoutTitles(spec),
          status: withoutTitles(status),
        },
      },
    },
  }
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${plural}.edgewright.io` },
    spec: {
      group: 'edgewright.io',
      scope: 'Namespaced',
      names: { ...names, ...(shortNames.length > 0 && { shortNames }) },
      versions: [version],
    },
  }
}
