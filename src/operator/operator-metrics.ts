import type { Registry } from 'prom-client'
import { readCounter, readGauge } from '../metrics/read-metrics.ts'
import type { NodeReport } from '../protocol/report.ts'
import { refOf } from '../resources/resource.ts'
import { isKind } from '../resources/schema/crd.ts'
import type { OperatorContext } from './operator-context.ts'
import { NodeState } from './site/node-state.ts'
import { SiteReconciler } from './site/site-reconciler.ts'
import { readyOf } from './status/conditions.ts'

type Sample = [Record<string, string>, number]

export function registerOperatorMetrics(
  registry: Registry,
  { cache, statuses }: OperatorContext,
  sites: ReadonlyMap<string, SiteReconciler>,
): void {
  const perNode = (sample: (state: NodeState) => Sample) => (): Sample[] =>
    [...sites].flatMap(([namespace, site]) =>
      Array.from(site.nodes, ([node, state]): Sample => {
        const [labels, value] = sample(state)
        return [{ namespace, node, ...labels }, value]
      }),
    )

  readGauge(registry, 'edgewright_resource_ready', 'Whether a resource is Ready, with the reason.', () =>
    cache.namespaces().flatMap((namespace) =>
      cache.objectsIn(namespace).flatMap((object): Sample[] => {
        const ready = isKind(object.kind) ? readyOf(object) : undefined
        return ready ? [[{ namespace, ...refOf(object), reason: ready.reason }, Number(ready.status === 'True')]] : []
      }),
    ),
  )
  readGauge(
    registry,
    'edgewright_node_connected',
    "Whether a node's agent is connected.",
    perNode(({ session }) => [{}, Number(session !== undefined)]),
  )
  readGauge(
    registry,
    'edgewright_node_behind',
    'Whether a node lacks its latest plan.',
    perNode(({ behindSince }) => [{}, Number(behindSince !== undefined)]),
  )
  readGauge(
    registry,
    'edgewright_node_plan_info',
    'The plan that a node has stored.',
    perNode(({ report }) => [{ hash: report?.planHash ?? '' }, 1]),
  )
  // Prometheus cannot scrape a node behind NAT, so what matters most of it is also told here.
  const reports = (): [Record<string, string>, NodeReport][] =>
    [...sites].flatMap(([namespace, site]) =>
      [...site.nodes].flatMap(([node, { report }]): [Record<string, string>, NodeReport][] =>
        report ? [[{ namespace, node }, report]] : [],
      ),
    )
  readGauge(registry, 'edgewright_node_plc_state', "The state of a node's PLC, as last reported.", () =>
    reports().flatMap(([labels, { status }]): Sample[] =>
      status?.plc ? [[{ ...labels, state: status.plc.state }, 1]] : [],
    ),
  )
  readGauge(registry, 'edgewright_node_condition', 'Whether a condition that a node reports holds.', () =>
    reports().flatMap(([labels, { conditions = [] }]) =>
      conditions.map(({ type, status }): Sample => [{ ...labels, type }, Number(status === 'True')]),
    ),
  )
  readCounter(registry, 'edgewright_operator_status_writes_total', 'Writes of a status to the API.', () => [
    [{}, statuses.writes],
  ])
}
