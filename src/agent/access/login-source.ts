import type { PasswordLogin, Caller } from '../../protocol/access/caller.ts'

/** Someone whose password a source has accepted. */
export interface Identified {
  caller: Caller
  tokenLifetimeMs: number
}

/** `unknown` passes the login on to the next source, and `refused` ends it. */
export type LoginVerdict = Identified | 'unknown' | 'refused'

/** A User or an LdapServer. Tokens end when the source that accepted their login is replaced or removed. */
export interface LoginSource {
  verify(login: PasswordLogin): Promise<LoginVerdict>
}

export interface Directory extends LoginSource {
  order: number
}
