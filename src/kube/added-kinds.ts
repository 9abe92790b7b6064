import { kinds, type Kind } from '../resources/generated/kinds.ts'
import { apiVersion } from '../resources/resource.ts'
import { isApiError } from './api-error.ts'

/** The kinds that the first release lacked. Helm upgrades no CRDs, so a cluster may well run without theirs. */
const addedKinds: readonly string[] = ['MqttPublisher'] satisfies Kind[]

interface Api {
  request<T>(request: { path: string; signal?: AbortSignal }): Promise<T>
}

/**
 * Whether a request failed only because the cluster has not got the CRD of an added kind yet, so that there are no such
 * resources. Roles of the same age make that a 403, and a 403 alone does not show that nothing is there.
 */
export async function lacksAddedKind(api: Api, kind: string, error: unknown, signal?: AbortSignal): Promise<boolean> {
  if (!addedKinds.includes(kind) || !isApiError(error, 403, 404)) return false
  const served = await api
    .request<{ resources?: { name: string }[] }>({ path: `/apis/${apiVersion}`, signal })
    .catch(() => undefined)
  return served?.resources?.every(({ name }) => name !== kinds[kind as Kind].plural) ?? false
}
