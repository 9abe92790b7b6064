import { compile } from 'json-schema-to-typescript'
import { mapSchema, type KindSchema, type Schema } from './read-schemas.ts'

/** The shape after defaulting, so a field with a default is never absent. */
function shapeOf(root: Schema, title: string): Schema {
  const shape = mapSchema(root, ({ minItems: _min, maxItems: _max, ...schema }) => {
    if (schema['x-kubernetes-int-or-string']) return { description: schema.description, tsType: 'string | number' }
    if (schema['x-kubernetes-preserve-unknown-fields'] && !schema.properties) {
      return {
        description: schema.description,
        default: schema.default,
        tsType: schema.type === 'object' ? 'Record<string, unknown>' : 'unknown',
      }
    }
    const defaulted = Object.entries(schema.properties ?? {}).filter(([, member]) => member.default !== undefined)
    return { ...schema, required: [...new Set([...(schema.required ?? []), ...defaulted.map(([name]) => name)])] }
  })
  return { ...shape, title }
}

export async function typesOf({ kind, spec, status }: KindSchema): Promise<string> {
  const options = {
    bannerComment: '',
    additionalProperties: false,
    style: { semi: false, singleQuote: true, printWidth: 120 },
  }
  const declare = (schema: Schema, name: string): Promise<string> =>
    compile(shapeOf(schema, name) as object, name, options)
  return `${await declare(spec, `${kind}Spec`)}\n${await declare(status, `${kind}Status`)}`
}

export function kindIndex(kinds: KindSchema[], commonReasons: Record<string, string>): string {
  const lines = (line: (schema: KindSchema) => string): string => kinds.map(line).join('\n')
  const reasons = new Set([commonReasons, ...kinds.map((kind) => kind.reasons)].flatMap(Object.keys).sort())
  const describe = ({ slug, plural, shortNames, runsOnNodes }: KindSchema): string =>
    JSON.stringify({ slug, plural, shortNames, runsOnNodes })
  return `${lines(({ kind, slug }) => `import type { ${kind}Spec, ${kind}Status } from './${slug}.ts'`)}

export interface Specs {
${lines(({ kind }) => `  ${kind}: ${kind}Spec`)}
}

export interface Statuses {
${lines(({ kind }) => `  ${kind}: ${kind}Status`)}
}

export type Kind = keyof Specs

/** A kind's CRD lies beside this file, as \`<slug>.json\`. */
export const kinds: Record<Kind, { slug: string; plural: string; shortNames: string[]; runsOnNodes: boolean }> = {
${lines((schema) => `  ${schema.kind}: ${describe(schema)},`)}
}

export type Reason =
${[...reasons].map((reason) => `  | '${reason}'`).join('\n')}
`
}
