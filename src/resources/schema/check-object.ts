import type { ObjectMeta } from '../resource.ts'
import { checkRules } from './check-rules.ts'
import { checkValues } from './check-values.ts'
import { checkData, coreSchemas } from './core-kinds.ts'
import type { JsonObject } from './crd.ts'
import { schemaOf, withDefaults } from './defaults.ts'
import { checkMetadata } from './metadata.ts'
import type { Problem } from './problem.ts'

export { type Problem } from './problem.ts'

/** After one of these Kubernetes runs no CEL rule, since a rule may rely on the shape. */
const misshapen = new Set<Problem['type']>(['Required', 'TypeInvalid', 'NotSupported', 'TooLong', 'TooMany'])

/**
 * Checks one of our kinds, or a kind of Kubernetes that we use, as an API server does. Answers a copy with defaults
 * and without unknown fields. `old` is the stored version, for the rules on change.
 */
export async function checkObject<T extends { kind: string }>(
  given: T,
  old?: object,
): Promise<{ object: T; problems: Problem[] }> {
  const schema = schemaOf(given.kind)
  const problems: Problem[] = []
  const object = withDefaults(given, problems) as T & JsonObject & { metadata: ObjectMeta }
  const values = checkValues(object, schema)
  const wellShaped = !values.some(({ type }) => misshapen.has(type))
  if (!values.some(({ path }) => path[0] === 'metadata')) problems.push(...checkMetadata(object.kind, object.metadata))
  problems.push(...values)
  if (!Object.hasOwn(coreSchemas, object.kind)) problems.push(...(await checkRules(object, old, schema, wellShaped)))
  else if (object.kind === 'Secret' || object.kind === 'ConfigMap')
    problems.push(...checkData(object, old as JsonObject))
  return { object, problems }
}
