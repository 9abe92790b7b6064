import { isApiError } from '../kube/api-error.ts'
import type { StoredObject } from '../kube/api-object.ts'
import type { KubeClient } from '../kube/client.ts'
import { summariseResource } from '../project/resource-summary.ts'
import { rootCauses } from '../project/root-causes.ts'
import { UserError } from '../resources/error-message.ts'
import { type Kind, kinds } from '../resources/generated/kinds.ts'
import type { SiteStatus } from './status-tree.ts'

/** A user may have the right to some kinds only. Lacking it for all is an error. */
export async function readSites(client: KubeClient, namespace: string | undefined): Promise<SiteStatus[]> {
  const all = Object.keys(kinds) as Kind[]
  const lists = await Promise.all(
    all.map((kind) =>
      client.list<StoredObject>(kind, { namespace }).catch((error: unknown) => {
        if (isApiError(error, 403)) return undefined
        throw isApiError(error, 404)
          ? new UserError('this API lacks the CRDs of Edgewright; apply the folder crds/ to it')
          : error
      }),
    ),
  )
  const hidden = all.filter((_kind, index) => !lists[index])
  if (hidden.length === all.length)
    throw new UserError(
      `you lack the right to list resources in ${namespace ? `the namespace ${namespace}` : 'all namespaces'}; ask for it, or choose another with --namespace`,
    )
  const bySite = Map.groupBy(
    lists.flatMap((list) => list?.items ?? []),
    ({ metadata }) => metadata.namespace ?? '',
  )
  return (namespace ? [namespace] : [...bySite.keys()].sort()).map((site) => {
    const summaries = (bySite.get(site) ?? []).map(summariseResource)
    const causes = rootCauses(summaries)
    return {
      namespace: site,
      ready: causes.length === 0,
      nodes: summaries.filter(({ kind }) => kind === 'EdgeNode'),
      resources: summaries.filter(({ kind }) => kind !== 'EdgeNode'),
      causes,
      hidden,
    }
  })
}
