import { group } from '../../resources/resource.ts'
import { definePart } from '../part.ts'
import type { CompiledCode, EnvValues, Grants, Limits } from './sandbox-code.ts'
import type { FieldTypes, TypeDefinition } from './type-definition.ts'

export const functionEnvironments = ['dev', 'public'] as const
export type FunctionEnvironment = (typeof functionEnvironments)[number]

/** Each new value ends the signed URLs so far. */
export const urlsRevokedAnnotation = `${group}/urls-revoked-at`

export interface FunctionContent {
  /** The name at run time. The part has the resource's. */
  name: string
  uid?: string
  tag?: string
  environments: Record<FunctionEnvironment, { version: string; code: CompiledCode; env: EnvValues }>
  globalEnv?: EnvValues
  signature?: { input?: FieldTypes; output?: TypeDefinition }
  /** Absent where signed URLs do not work. */
  public?: { apiUser?: string; keyVersion: number; revokedAt?: string; key?: string }
  grants: Grants
  limits: Limits
  uploadMb: number
}

export const functionPart = definePart<FunctionContent>('function', { host: 'sandbox' })
