import type { EnvValues } from '../../protocol/parts/sandbox-code.ts'
import type { LinkContext } from '../part-linker.ts'
import { secretValues } from './secret-values.ts'

/**
 * The node's `$globalEnv`. Get it with `context.derive`, and only for code whose `names` include it, so that secrets
 * reach no further than they must. Such a part depends on `thisNode`.
 */
export function globalEnv({ nodeSpec, nodeField }: LinkContext): EnvValues {
  const secrets = secretValues(nodeField.at('globalSecretEnv'), nodeSpec.globalSecretEnv)
  return { values: { ...nodeSpec.globalEnv, ...secrets }, secrets: Object.values(secrets) }
}
