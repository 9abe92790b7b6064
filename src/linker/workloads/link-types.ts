import { builtInTypes } from '../../protocol/parts/type-definition.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import type { Field } from '../part-linker.ts'

const keys = ['type', 'required', 'items', 'fields', 'description']
const maxDepth = 32

const isMap = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/** Reports what is wrong with a type definition. A CRD cannot describe one, since it is recursive. */
export function linkType(field: Field, definition: unknown, named: readonly string[] = [], depth = 0): void {
  if (depth > maxDepth) return field.error('Invalid', `types are nested deeper than ${maxDepth} levels; flatten them`)
  if (!isMap(definition) || typeof definition.type !== 'string') {
    return field.error('Invalid', 'this is no type definition; write it like { type: number, required: true }')
  }
  const { type, required, items, fields } = definition
  const types = [...builtInTypes, ...named]
  if (!types.includes(type)) {
    field
      .at('type')
      .error('Invalid', `there is no type "${type}"${didYouMean(type, types) || `; use ${types.join(', ')}`}`)
  }
  for (const key of Object.keys(definition).filter((each) => !keys.includes(each))) {
    field.at(key).error('UnknownField', `a type definition has no such field${didYouMean(key, keys) || '; remove it'}`)
  }
  if (required !== undefined && typeof required !== 'boolean')
    field.at('required').error('Invalid', 'must be true or false')
  if (items !== undefined) {
    if (type === 'array') linkType(field.at('items'), items, named, depth + 1)
    else field.at('items').error('Invalid', 'only an array has items; set type: array')
  }
  if (fields !== undefined) {
    if (type === 'object') linkFieldTypes(field.at('fields'), fields, named, depth + 1)
    else field.at('fields').error('Invalid', 'only an object has fields; set type: object')
  }
}

export function linkFieldTypes(field: Field, fields: unknown, named: readonly string[] = [], depth = 0): void {
  if (!isMap(fields)) return field.error('Invalid', 'must be a map from field names to type definitions')
  for (const [name, definition] of Object.entries(fields)) linkType(field.at(name), definition, named, depth)
}
