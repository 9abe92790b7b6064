import { definePart } from '../part.ts'
import type { CompiledCode, Grants, Limits } from './sandbox-code.ts'

export interface MachineEnvironment {
  variables: Record<string, unknown>
  secrets: Record<string, string>
}

export interface MachineContent {
  uid?: string
  code: CompiledCode
  environments: Record<string, MachineEnvironment>
  permissions: string[]
  grants: Grants
  limits: Limits
  blobMb: number
  storageMb: number
  deletionPolicy: 'Retain' | 'Delete'
}

// `bootstrap` may use any of them through `$sdk`.
export const machinePart = definePart<MachineContent>('machine', { host: 'sandbox', after: ['function', 'component'] })
