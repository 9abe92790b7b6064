import type { EnvValues } from '../../protocol/parts/sandbox-code.ts'
import type { Field, KeyRef } from '../part-linker.ts'

/** Looks up a map of references. One that is missing has been reported, and is left out. */
export function secretValues(field: Field, refs: Record<string, KeyRef> = {}): Record<string, string> {
  return Object.fromEntries(
    Object.entries(refs).flatMap(([name, ref]) => {
      const value = field.at(name).secretValue(ref)
      return value === undefined ? [] : [[name, value]]
    }),
  )
}

/** `env` and `secretEnv` under `field`, as one. */
export function envValues(
  field: Field,
  { env, secretEnv }: { env?: Record<string, string>; secretEnv?: Record<string, KeyRef> },
): EnvValues {
  const secrets = secretValues(field.at('secretEnv'), secretEnv)
  return { values: { ...env, ...secrets }, secrets: Object.values(secrets) }
}
