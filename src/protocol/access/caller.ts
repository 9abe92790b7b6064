/** Whom a request or a call acts for. */
export interface Caller {
  name: string
  roles: string[]
  /** `*` stands for all. */
  permissions: string[]
}

/** Whoever holds the admin token of `up`. */
export const administrator: Caller = { name: 'admin', roles: ['Admin'], permissions: ['*'] }

export function hasPermission(caller: Caller, permission: string): boolean {
  return caller.permissions.includes('*') || caller.permissions.includes(permission)
}
