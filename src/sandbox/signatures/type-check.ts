import type { FieldTypes, NamedTypes, TypeDefinition } from '../../protocol/parts/type-definition.ts'
import { HttpError } from '../../runtime/http/http-error.ts'

export interface TypeMismatch {
  /** Such as `items[0].sku`; empty for the value as a whole. */
  field: string
  expected: string
  received: string
}

function typeOf(value: unknown): string {
  if (value === null) return 'null'
  return Array.isArray(value) ? 'array' : typeof value
}

/** The first mismatch, if any. Further fields are accepted, and null passes for a field that is not required. */
export function checkValue(
  value: unknown,
  definition: TypeDefinition,
  named: NamedTypes = {},
  field = '',
): TypeMismatch | undefined {
  const { type, required, items } = definition
  const received = typeOf(value)
  if (value === undefined || value === null) return required ? { field, expected: type, received } : undefined
  const struct = Object.hasOwn(named, type) ? named[type] : undefined
  const fits =
    type === 'any' || (type === 'integer' ? Number.isInteger(value) : received === (struct ? 'object' : type))
  if (!fits) return { field, expected: type, received }
  if (items && Array.isArray(value)) {
    for (const [index, item] of value.entries()) {
      const mismatch = checkValue(item, items, named, `${field}[${index}]`)
      if (mismatch) return mismatch
    }
  }
  const { fields } = struct ?? definition
  return fields && checkFields(value, fields, named, field)
}

/** Checks an object, or none at all, against its fields' types. */
export function checkFields(
  value: unknown,
  fields: FieldTypes,
  named: NamedTypes = {},
  field = '',
): TypeMismatch | undefined {
  const object = (value ?? {}) as Record<string, unknown>
  if (typeOf(object) !== 'object') return { field, expected: 'object', received: typeOf(object) }
  for (const [name, definition] of Object.entries(fields)) {
    const member = Object.hasOwn(object, name) ? object[name] : undefined
    const mismatch = checkValue(member, definition, named, field ? `${field}.${name}` : name)
    if (mismatch) return mismatch
  }
  return undefined
}

/** Bad input is the caller's fault, and bad output the code's. */
export function mismatchError(mismatch: TypeMismatch, of: 'input' | 'output'): HttpError {
  return new HttpError(of === 'input' ? 400 : 500, 'IDL_VALIDATION_FAILED', { details: { ...mismatch } })
}
