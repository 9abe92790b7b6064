/** The type of a value in a Function's signature or a Component's IDL. */
export interface TypeDefinition {
  /** A built-in type, or a named one. */
  type: string
  required?: boolean
  items?: TypeDefinition
  fields?: FieldTypes
}

export type FieldTypes = Record<string, TypeDefinition>
export type NamedTypes = Record<string, { fields?: FieldTypes }>

export const builtInTypes = ['string', 'number', 'integer', 'boolean', 'array', 'object', 'any'] as const
