import { definePart } from '../part.ts'
import type { CompiledCode, EnvValues, Grants, Limits } from './sandbox-code.ts'
import type { FieldTypes, NamedTypes, TypeDefinition } from './type-definition.ts'

export interface RecordField {
  key: string
  type: string
  required?: boolean
}

/** The Component's own members, or those of an extension. */
export interface ComponentMembers {
  fields: RecordField[]
  functions: Record<string, CompiledCode>
  config: { dev?: object; live?: object }
}

export interface ComponentExtension extends ComponentMembers {
  name: string
  isActive: boolean
}

export interface ComponentContent extends ComponentMembers {
  name: string
  uid?: string
  extensions: ComponentExtension[]
  types: NamedTypes
  signatures: Record<string, { input?: FieldTypes; output?: TypeDefinition }>
  env: EnvValues
  globalEnv?: EnvValues
  grants: Grants
  limits: Limits
  deletionPolicy: 'Retain' | 'Delete'
}

/** The store keeps these itself. */
export const systemFields = ['uuid', 'version', 'created_at', 'updated_at', 'deleted_at']

export const componentPart = definePart<ComponentContent>('component', { host: 'sandbox' })
