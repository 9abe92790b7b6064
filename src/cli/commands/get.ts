import { lacksAddedKind } from '../../kube/added-kinds.ts'
import { pathOf, type StoredObject } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { type ApiOptions, connectApi, withApiOptions } from '../api-options.ts'
import { printable } from '../colour.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'
import { parseTargets, type Target } from '../resource-arguments.ts'
import { formatTable } from '../table.ts'

type Options = ApiOptions & OutputOptions & { selector?: string; allNamespaces?: boolean }

interface ServerTable {
  columnDefinitions: { name: string; priority?: number }[]
  rows: { cells: (string | number | boolean | null)[]; object?: Pick<StoredObject, 'metadata'> }[] | null
}

interface Selection {
  namespace?: string
  labelSelector?: string
}

/** The server lays out the rows, so the columns are those that kubectl shows. */
async function tableOf(
  client: KubeClient,
  targets: Target[],
  { namespace, labelSelector }: Selection,
  prefix: string,
): Promise<string[][]> {
  const headers = { accept: 'application/json;as=Table;v=v1;g=meta.k8s.io' }
  const tables = await Promise.all(
    targets.map((target) =>
      client
        .request<ServerTable>({ path: pathOf({ ...target, namespace }), query: { labelSelector }, headers })
        .catch(async (error: unknown) => {
          if (target.name !== undefined || !(await lacksAddedKind(client, target.kind, error))) throw error
          return { columnDefinitions: [], rows: [] }
        }),
    ),
  )
  const columns = tables[0]?.columnDefinitions ?? []
  const shown = <T>(cells: T[]): T[] => cells.filter((_cell, index) => !columns[index]?.priority)
  const rows = tables
    .flatMap(({ rows }) => rows ?? [])
    .map(({ cells, object }) => {
      const [name, ...rest] = shown(cells).map((cell) => printable(String(cell ?? '')))
      return [...(namespace ? [] : [object?.metadata.namespace ?? '']), `${prefix}${name}`, ...rest]
    })
  const heading = [...(namespace ? [] : ['NAMESPACE']), ...shown(columns).map(({ name }) => name.toUpperCase())]
  return rows.length > 0 ? [heading, ...rows] : []
}

async function objectsOf(client: KubeClient, { kind, name }: Target, selection: Selection): Promise<StoredObject[]> {
  if (name === undefined) return (await client.list<StoredObject>(kind, selection)).items
  return [await client.request<StoredObject>({ path: pathOf({ kind, name, namespace: selection.namespace }) })]
}

async function get(targets: Target[], options: Options): Promise<void> {
  await using api = await connectApi(options)
  const selection = { namespace: options.allNamespaces ? undefined : api.namespace, labelSelector: options.selector }
  if (options.output) {
    const items = (await Promise.all(targets.map((target) => objectsOf(api.client, target, selection)))).flat()
    const isSingle = targets.length === 1 && targets[0]?.name !== undefined
    return printData(isSingle ? items[0] : { apiVersion: 'v1', kind: 'List', items }, options.output)
  }

  const byKind = Map.groupBy(targets, ({ kind }) => kind)
  const tables = Array.from(byKind, ([kind, each]) =>
    tableOf(api.client, each, selection, byKind.size > 1 ? `${kind}/` : ''),
  )
  const filled = (await Promise.all(tables)).filter((rows) => rows.length > 0)
  if (filled.length > 0) console.log(filled.map(formatTable).join('\n\n'))
  else
    console.error(
      `No resources were found in ${selection.namespace ? `the namespace ${selection.namespace}` : 'any namespace'}.`,
    )
}

const define: CommandDefinition = (command) => {
  withOutputOption(withApiOptions(command))
    .description('list resources')
    .argument('[resources...]', 'KIND [NAME…] or KIND/NAME…; without it, all kinds of Edgewright')
    .option('-l, --selector <labels>', 'only those with these labels, such as line=a')
    .option('-A, --all-namespaces', 'those of every site')
    .action((words: string[], options: Options) => {
      const targets = parseTargets(words, command)
      if ((options.allNamespaces || options.selector) && targets.some(({ name }) => name)) {
        command.error('error: a name cannot be combined with --all-namespaces or --selector')
      }
      return get(targets, options)
    })
  withExample(command, 'edgewright get tasks', 'edgewright get machine/shift-log -o yaml')
}

export default define
