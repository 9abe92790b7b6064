import type { KindSchema, Schema } from './read-schemas.ts'

const begin = '<!-- generated: begin -->'
const end = '<!-- generated: end -->'

const cell = (text: string): string => text.replaceAll('|', '\\|').replaceAll(/\s+/g, ' ').trim()
const row = (...cells: string[]): string => `| ${cells.map(cell).join(' | ')} |`
const mapValues = (schema: Schema): Schema | undefined =>
  typeof schema.additionalProperties === 'object' ? schema.additionalProperties : undefined

function typeName(schema: Schema): string {
  if (schema.enum) return schema.enum.map((value) => `\`${String(value)}\``).join(', ')
  if (schema.items) return `list of ${typeName(schema.items)}`
  if (schema['x-kubernetes-int-or-string']) return 'integer or string'
  if (String(schema.pattern).includes('(us|ms|s|m|h)')) return 'duration'
  const values = mapValues(schema)
  return values ? `map of ${typeName(values)}` : (schema.type ?? 'any')
}

function fieldRows(schema: Schema, path: string): string[] {
  if (schema.items) return fieldRows(schema.items, `${path}[]`)
  const values = mapValues(schema)
  if (values) return fieldRows(values, `${path}.*`)
  return Object.entries(schema.properties ?? {}).flatMap(([name, member]) => {
    if (!member.description) throw new Error(`${path}.${name} needs a description`)
    const fallback = schema.required?.includes(name) ? 'required' : ''
    const initial = member.default === undefined ? fallback : `\`${JSON.stringify(member.default)}\``
    return [
      row(`\`${path}.${name}\``, typeName(member), initial, member.description),
      ...fieldRows(member, `${path}.${name}`),
    ]
  })
}

export function reasonTable(reasons: Record<string, string>): string[] {
  const rows = Object.entries(reasons).map(([reason, meaning]) => row(`\`${reason}\``, meaning))
  return rows.length > 0 ? ['| Reason | Meaning |', '|---|---|', ...rows] : []
}

export function kindReference({ spec, status, reasons }: KindSchema): string[] {
  const ownStatus = fieldRows(status, 'status').filter(
    (line) => !/^\| `status\.(observedGeneration|conditions|nodes)\b/.test(line),
  )
  return [
    '## Fields\n',
    '| Field | Type | Default | Meaning |',
    '|---|---|---|---|',
    ...fieldRows(spec, 'spec'),
    ...ownStatus,
    '\n## Status reasons\n',
    'The [conditions and reasons of every kind](../status.md) apply.\n',
    ...reasonTable(reasons),
  ]
}

/** Replaces the generated stretch of a page, or adds it at the end. */
export function withGenerated(page: string, lines: string[]): string {
  const stretch = `${begin}\n${lines.join('\n').trim()}\n${end}`
  const from = page.indexOf(begin)
  if (from < 0) return `${page.trimEnd()}\n\n${stretch}\n`
  return page.slice(0, from) + stretch + page.slice(page.indexOf(end) + end.length)
}
