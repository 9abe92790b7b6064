import { setTimeout as delay } from 'node:timers/promises'
import { isApiError } from '../../kube/api-error.ts'
import type { StoredObject } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { summariseResource } from '../../project/resource-summary.ts'
import { rootCauses } from '../../project/root-causes.ts'
import { UserError } from '../../resources/error-message.ts'
import { type Kind, kinds } from '../../resources/generated/kinds.ts'
import { type ApiOptions, connectApi, withApiOptions } from '../api-options.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'
import { type SiteStatus, formatSite } from '../status-tree.ts'

type Options = ApiOptions & OutputOptions & { allNamespaces?: boolean; watch?: boolean }

const lookEveryMs = 1000

/** A user may have the right to some kinds only. Lacking it for all is an error. */
async function readSites(client: KubeClient, namespace: string | undefined): Promise<SiteStatus[]> {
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

async function status(options: Options): Promise<void> {
  await using api = await connectApi(options)
  for (let shown = ''; ; await delay(lookEveryMs)) {
    const sites = await readSites(api.client, options.allNamespaces ? undefined : api.namespace)
    const ready = sites.every((site) => site.ready)
    const text = options.output
      ? JSON.stringify(sites)
      : sites.map(formatSite).join('\n\n') || 'No resources were found.'
    if (text !== shown) {
      if (options.output) printData({ ready, sites }, options.output)
      else console.log(`${shown && '\n'}${text}`)
    }
    shown = text
    process.exitCode = ready ? 0 : 1
    if (!options.watch) return
  }
}

const define: CommandDefinition = (command) => {
  withOutputOption(withApiOptions(command))
    .description('show nodes and resources, and the cause and next step for what is not Ready')
    .option('-A, --all-namespaces', 'every site')
    .option('-w, --watch', 'print it again whenever it changes')
    .action(status)
  withExample(command, 'edgewright status', 'edgewright status -A -o json')
}

export default define
