import type { VNode } from 'preact'
import { defineService } from '../../../protocol/define-service.ts'
import type { PartReport } from '../../../protocol/report.ts'
import type { hubLinkService } from '../../../protocol/services/hub.ts'
import { formatRef, selects } from '../../../resources/resource.ts'
import { call } from '../../../rpc/service.ts'
import type { FleetRow } from '../../console-service.ts'
import { Card, Empty, Loaded, StateBadge } from '../parts/basics.tsx'
import { type Column, LongTable } from '../parts/table.tsx'
import { usePolled } from '../state/remote.ts'
import { linkToResource } from '../state/route.ts'
import { useNode } from './node-context.ts'

const kindsShown = new Set(['App', 'Machine', 'Function', 'Component'])

/** The service's own module needs Node. */
const hubLink = defineService<Pick<typeof hubLinkService.methods, 'report'>>('hub-link', 'agent', { report: call() })

type Standing = Pick<FleetRow, 'state' | 'reason' | 'message'>

/** A status lists ten failing nodes at most, so the node's own report comes first. It leaves out what runs well. */
function standingOn(node: FleetRow, resource: FleetRow, parts: PartReport[]): Standing {
  const own = parts.filter(({ kind, name }) => name === resource.name && kind.endsWith(resource.kind.toLowerCase()))
  const error = own.flatMap(({ findings }) => findings).find(({ severity }) => severity === 'error')
  if (error) return { ...error, state: error.permanent ? 'Stalled' : 'Progressing' }
  const busy = own.find(({ state }) => state !== 'Running')
  if (busy) return { state: 'Progressing', reason: busy.state, message: '' }
  const failure = resource.nodes?.failures?.find((each) => each.node === node.name)
  if (failure) return { ...failure, state: resource.state }
  if (resource.state !== 'Ready' && (node.plan?.behind || !resource.nodes?.ready)) return resource
  return { state: 'Ready', reason: 'Running', message: own[0]?.findings[0]?.message ?? '' }
}

export function Apps(): VNode {
  const node = useNode()
  const { fleet, row } = node
  const report = usePolled('report', (signal) => node.client(hubLink).report(undefined, { signal }), 2000)
  const selected = fleet.resources.filter(
    ({ kind, nodeSelector }) => kindsShown.has(kind) && selects(nodeSelector, row.labels),
  )
  const columns: Column<FleetRow>[] = [
    { title: 'Kind', width: 130, cell: ({ kind }) => kind },
    {
      title: 'Name',
      width: 240,
      cell: (each) => <a href={linkToResource(fleet.site, formatRef(each))}>{each.name}</a>,
    },
    { title: 'On this node', width: 200, cell: (each) => <StateBadge {...each} /> },
    { title: 'Message', cell: ({ message }) => <span title={message}>{message}</span> },
  ]
  return (
    <Card title="Apps" hint="With the Machines, Functions and Components of this node.">
      <Loaded remote={report}>
        {({ parts }) =>
          selected.length === 0 ? (
            <Empty title="No App, Machine, Function or Component selects this node" />
          ) : (
            <LongTable
              label="Apps"
              columns={columns}
              rows={selected.map((each) => ({ ...each, ...standingOn(row, each, parts) }))}
              keyOf={formatRef}
            />
          )
        }
      </Loaded>
    </Card>
  )
}
