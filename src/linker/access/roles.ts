import { rolePermissions } from '../../protocol/access/roles.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import { durationWithin } from '../control/tasks.ts'
import type { Field } from '../part-linker.ts'

export function checkRole(field: Field, role: string): void {
  const roles = Object.keys(rolePermissions)
  if (!roles.includes(role))
    field.error('Invalid', `there is no role "${role}"${didYouMean(role, roles) || `; use one of ${roles.join(', ')}`}`)
}

export const tokenLifetimeMs = (spec: Field, lifetime: string): number =>
  durationWithin(spec.at('tokenLifetime'), lifetime, 1e6, 366 * 24 * 3.6e9) / 1000
