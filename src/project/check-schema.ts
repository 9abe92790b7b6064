import { apiTypeOf, type StoredObject } from '../kube/api-object.ts'
import type { Diagnostic } from '../resources/diagnostic.ts'
import type { Specs } from '../resources/generated/kinds.ts'
import { formatBytes, readingLimits } from '../resources/reading/limits.ts'
import { Manifest } from '../resources/reading/manifest.ts'
import { checkObject } from '../resources/schema/check-object.ts'
import { withDefaults } from '../resources/schema/defaults.ts'
import { diagnosticOf } from '../resources/schema/problem.ts'

/** Secrets are compared as an API server stores them. */
function asStored({ stringData, ...object }: StoredObject): StoredObject {
  if (object.kind !== 'Secret' || !stringData) return object
  const encoded = Object.entries(stringData).map(([key, text]) => [key, Buffer.from(String(text)).toString('base64')])
  return { ...object, data: { ...(object.data as object), ...(Object.fromEntries(encoded) as object) } }
}

/** Checks one resource by itself, and answers it with its defaults and its namespace. */
export async function checkSchema(
  manifest: Manifest,
  fallback: string,
): Promise<{ object: StoredObject; mistakes: Diagnostic[] }> {
  const { status: _declaredStatus, ...given } = manifest.object
  const namespace = apiTypeOf(given.kind).namespaced ? given.metadata.namespace || fallback : undefined
  const { object, problems } = await checkObject<StoredObject>({ ...given, metadata: { ...given.metadata, namespace } })
  const { status: _defaultStatus, ...checked } = object
  const mistakes = problems.map((problem) => diagnosticOf(problem))
  const { resourceBytes } = readingLimits
  // A bundle that is checked by itself has no document, and may reach the API by URL.
  if (manifest.document && mistakes.length === 0 && Buffer.byteLength(JSON.stringify(checked)) > resourceBytes) {
    const message = `is larger than ${formatBytes(resourceBytes)} with its files inlined, which is all that a cluster stores; split it`
    mistakes.push({ severity: 'error', reason: 'Invalid', path: ['spec'], message })
  }
  return { object: asStored(checked), mistakes }
}

export function defaultNodeSpec(): Specs['EdgeNode'] {
  return withDefaults({ kind: 'EdgeNode', spec: {} as Specs['EdgeNode'] }).spec
}
