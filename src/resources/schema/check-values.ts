import { Ajv, type ErrorObject, type ValidateFunction } from 'ajv'
import type { FieldPath } from '../diagnostic.ts'
import { didYouMean } from '../suggestion.ts'
import { isJsonObject, type JsonObject, type Schema } from './crd.ts'
import type { Problem } from './problem.ts'

const ajv = new Ajv({
  allErrors: true,
  verbose: true,
  strict: false,
  meta: false,
  validateSchema: false,
  messages: false,
  ownProperties: true,
  logger: false,
  code: { optimize: false },
  formats: {
    'date-time': /^\d{4}-\d\d-\d\d[Tt]\d\d:\d\d:\d\d(\.\d+)?([Zz]|[+-]\d\d:\d\d)$/,
    byte: (text) => text.replaceAll(/[\r\n]/g, '').length % 4 === 0 && /^[A-Za-z\d+/\r\n]*={0,2}[\r\n]*$/.test(text),
  },
})
const validators = new WeakMap<Schema, ValidateFunction>()

const typeNames: Record<string, string> = {
  string: 'text',
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  object: 'a map of fields',
  array: 'a list',
}
const comparisons: Record<string, string> = { '>=': 'at least', '<=': 'at most', '>': 'more than', '<': 'less than' }

/** OpenAPI 3.0 and Kubernetes spell a few things otherwise than JSON Schema does. */
function asJsonSchema(schema: Schema): object {
  return JSON.parse(JSON.stringify(schema), (key, node: unknown) => {
    if (!isJsonObject(node) || key === 'properties') return node
    if (node['x-kubernetes-int-or-string'] === true) node.type = ['integer', 'string']
    if (node.type === undefined) delete node.nullable
    for (const [flag, bound] of Object.entries({ exclusiveMinimum: 'minimum', exclusiveMaximum: 'maximum' })) {
      if (node[flag] === true) node[flag] = node[bound]
    }
    return node
  }) as object
}

function pathOf(pointer: string, root: unknown): FieldPath {
  let value = root
  return pointer
    .split('/')
    .slice(1)
    .map((escaped) => {
      const name = escaped.replaceAll('~1', '/').replaceAll('~0', '~')
      const step = Array.isArray(value) ? Number(name) : name
      value = (value as JsonObject)[step]
      return step
    })
}

function describeType(wanted: string[], found: unknown): string {
  const quote = wanted.includes('string') && typeof found !== 'object' ? '; put it in quotes' : ''
  return `must be ${wanted.map((type) => typeNames[type]).join(' or ')}${quote}`
}

function describePattern(pattern: string): string {
  return pattern.includes('(us|ms|s|m|h)')
    ? 'is not a duration; write it like 500us, 10ms, 1.5s, 2m or 1h'
    : `must match ${pattern}`
}

function describe({ keyword, params, data, parentSchema }: ErrorObject): [Problem['type'], string] {
  const { limit, comparison = '', pattern = '', format } = params as Record<string, string | undefined>
  const schema = parentSchema as Schema & { enum: unknown[] }
  switch (keyword) {
    case 'type':
      return ['TypeInvalid', describeType([params.type as string | string[]].flat(), data)]
    case 'enum':
      return [
        'NotSupported',
        `must be one of ${schema.enum.join(', ')}${didYouMean(String(data), schema.enum.map(String))}`,
      ]
    case 'pattern':
      return ['Invalid', describePattern(pattern)]
    case 'format':
      return ['TypeInvalid', format === 'byte' ? 'must be base64' : 'must be a time such as 2030-01-31T08:00:00Z']
    case 'maxLength':
      return ['TooLong', `may have at most ${limit} characters`]
    case 'minLength':
      return ['Invalid', Number(limit) === 1 ? 'may not be empty' : `must have at least ${limit} characters`]
    case 'maxItems':
    case 'maxProperties':
      return ['TooMany', `may have at most ${limit} entries`]
    case 'minItems':
    case 'minProperties':
      return ['Invalid', Number(limit) === 1 ? 'may not be empty' : `must have at least ${limit} entries`]
    default:
      return ['Invalid', comparison ? `must be ${comparisons[comparison]} ${limit}` : `breaks the rule ${keyword}`]
  }
}

/** Types, required fields, bounds and patterns. */
export function checkValues(value: unknown, schema: Schema): Problem[] {
  const validate = validators.get(schema) ?? ajv.compile(asJsonSchema(schema))
  validators.set(schema, validate)
  if (validate(value)) return []
  const errors = validate.errors ?? []
  const mistyped = new Set(errors.filter(({ keyword }) => keyword === 'type').map((error) => error.instancePath))
  return errors.flatMap((error): Problem[] => {
    const path = pathOf(error.instancePath, value)
    if (error.keyword === 'required') {
      return [
        { type: 'Required', path: [...path, String(error.params.missingProperty)], message: 'is required; add it' },
      ]
    }
    if (error.keyword !== 'type' && mistyped.has(error.instancePath)) return []
    const [type, message] = describe(error)
    return [{ type, path, message }]
  })
}
