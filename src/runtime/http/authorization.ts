import { hasPermission, type Caller } from '../../protocol/access/caller.ts'
import { HttpError } from './http-error.ts'

export function unauthenticated(): HttpError {
  const message = 'send a valid token as "Authorization: Bearer TOKEN"'
  return new HttpError(401, message, { headers: { 'www-authenticate': 'Bearer' } })
}

/** Throws 401 or 403 unless the caller has one of the permissions. */
export function requirePermission(caller: Caller | undefined, ...anyOf: string[]): void {
  if (!caller) throw unauthenticated()
  if (anyOf.some((permission) => hasPermission(caller, permission))) return
  throw new HttpError(403, `${caller.name} lacks the permission ${anyOf.map((each) => `"${each}"`).join(' or ')}`)
}
