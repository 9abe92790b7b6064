import { everyPermission, rolePermissions } from './roles.ts'

/** Whom a request or a call acts for. */
export interface Caller {
  name: string
  roles: string[]
  /** All that it holds, those of its roles included. `*` stands for all, and `run function::*` for all of one sort. */
  permissions: string[]
  /** The App that a narrowed token was issued for. */
  app?: string
}

export function callerWith(name: string, roles: readonly string[], named: readonly string[] = []): Caller {
  const permissions = new Set([...roles.flatMap((role) => rolePermissions[role] ?? []), ...named])
  return { name, roles: [...new Set(roles)], permissions: [...permissions] }
}

/** Whoever holds the admin token of `up`. */
export const administrator: Caller = callerWith('admin', ['Admin'])

function covers(held: string, wanted: string): boolean {
  return held === wanted || held === everyPermission || (held.endsWith('::*') && wanted.startsWith(held.slice(0, -1)))
}

/** The one question that the gateway, the REST data interface and OPC UA ask. */
export function hasPermission(caller: Pick<Caller, 'permissions'>, permission: string): boolean {
  return caller.permissions.some((held) => covers(held, permission))
}

/** The caller with only what both it and `allowed` hold. */
export function narrowed(caller: Caller, allowed: readonly string[]): Caller {
  const shared = [
    ...allowed.filter((permission) => hasPermission(caller, permission)),
    ...caller.permissions.filter((permission) => allowed.some((each) => covers(each, permission))),
  ]
  return { ...caller, roles: [], permissions: [...new Set(shared)] }
}

export interface PasswordLogin {
  name: string
  password: string
}
