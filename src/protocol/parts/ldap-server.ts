import type { TrustStore } from '../access/identity.ts'
import { definePart } from '../part.ts'

export const userPlaceholder = '$$USER$$'

export interface LdapContent {
  url: string
  hostname: string
  order: number
  timeoutMs: number
  tokenLifetimeMs: number
  /** Without `trust` the server is not verified. */
  tls?: { startTls: boolean; trust?: TrustStore; ciphers: string; minVersion: 'TLSv1' | 'TLSv1.1' | 'TLSv1.2' }
  /** Absent for a direct bind. */
  search?: { baseDN: string; searchFilter: string }
  bindDN?: string
  bindPassword?: string
  groupAttributes: string[]
  /** Each group is a normalised DN. */
  roles: { group: string; role: string }[]
}

export const ldapServerPart = definePart<LdapContent>('ldap-server', { host: 'agent' })
