import type { PasswordHash } from '../access/password-hash.ts'
import { definePart } from '../part.ts'

export interface UserContent {
  /** The login name. */
  name: string
  roles: string[]
  permissions: string[]
  /** Without it the user cannot log in. */
  password?: PasswordHash
  tokenLifetimeMs: number
}

export const userPart = definePart<UserContent>('user', { host: 'agent' })
