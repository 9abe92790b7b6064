// In a YAML flow mapping an unquoted comma ends a text, and the rest becomes a key. These checks find both halves.

const keywords = new Set([
  'title',
  'description',
  'type',
  'format',
  'enum',
  'default',
  'pattern',
  'required',
  '$ref',
  '$defs',
  'properties',
  'additionalProperties',
  'items',
  'minimum',
  'maximum',
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'minProperties',
  'maxProperties',
  'x-edgewright',
  'x-kubernetes-int-or-string',
  'x-kubernetes-preserve-unknown-fields',
  'x-kubernetes-list-type',
  'x-kubernetes-list-map-keys',
  'x-kubernetes-validations',
])

const membersOf = (value: unknown): [string, unknown][] =>
  typeof value === 'object' && value !== null ? Object.entries(value) : []

function sentenceProblems(text: unknown, path: string): string[] {
  if (typeof text === 'string' && text.trimEnd().endsWith('.')) return []
  return [`${path}: ${JSON.stringify(text)} does not end with a full stop`]
}

function problemsOf(schema: unknown, path: string): string[] {
  return membersOf(schema).flatMap(([keyword, value]) => {
    const here = `${path}/${keyword}`
    if (!keywords.has(keyword)) return [`${path}: ${JSON.stringify(keyword)} is not a known keyword`]
    if (keyword === 'description') return sentenceProblems(value, here)
    if (keyword === 'items' || keyword === 'additionalProperties') return problemsOf(value, here)
    if (keyword === 'properties' || keyword === '$defs')
      return membersOf(value).flatMap(([name, member]) => problemsOf(member, `${here}/${name}`))
    if (keyword !== 'x-edgewright') return []
    const { reasons } = Object.fromEntries(membersOf(value))
    return membersOf(reasons).flatMap(([name, meaning]) => sentenceProblems(meaning, `${here}/reasons/${name}`))
  })
}

/** Throws if a file of schemas/ has an unknown keyword, or a description that does not end as a sentence. */
export function checkSchema(schema: unknown, file: string): void {
  const problems = problemsOf(schema, `${file}#`)
  if (problems.length === 0) return
  const remedy =
    'Quote a description that has a comma, or use block style. List a new keyword in scripts/generate/check-schema.ts.'
  throw new Error([...problems, remedy].join('\n'))
}
