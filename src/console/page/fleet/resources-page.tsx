import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { formatRef } from '../../../resources/resource.ts'
import type { FleetRow } from '../../console-service.ts'
import { matcher } from '../format.ts'
import { Badge, Card, Empty, Filter, StateBadge } from '../parts/basics.tsx'
import { type Column, LongTable } from '../parts/table.tsx'
import type { Fleet } from '../state/fleet.ts'
import { linkToResource } from '../state/route.ts'
import { Causes, HiddenKinds } from './causes.tsx'

export function ResourcesPage({ fleet }: { fleet: Fleet }): VNode {
  const [filter, setFilter] = useState('')
  const matches = matcher(filter)
  const rows = fleet.resources
    .filter(({ kind, name, state, reason }) => matches(kind, name, state, reason))
    .sort((a, b) => Number(a.state === 'Ready') - Number(b.state === 'Ready'))
  const warningOf = ({ conditions }: FleetRow): string | undefined =>
    conditions.find(({ type }) => type === 'Warning')?.message
  const columns: Column<FleetRow>[] = [
    { title: 'Kind', width: 170, cell: ({ kind }) => kind },
    { title: 'Name', width: 220, cell: (row) => <a href={linkToResource(fleet.site, formatRef(row))}>{row.name}</a> },
    {
      title: 'State',
      width: 200,
      cell: (row) => (
        <>
          <StateBadge {...row} /> {row.state === 'Ready' && warningOf(row) && <Badge tone="warn">Warning</Badge>}
        </>
      ),
    },
    {
      title: 'Nodes',
      width: 110,
      numeric: true,
      cell: ({ nodes }) => (nodes ? `${nodes.ready} of ${nodes.desired}` : '–'),
    },
    {
      title: 'Message',
      cell: (row) => <span class="hint">{(row.state === 'Ready' && warningOf(row)) || row.message}</span>,
    },
  ]
  return (
    <div class="page">
      <h1>Resources</h1>
      <HiddenKinds {...fleet} />
      <Causes site={fleet.site} causes={fleet.causes} />
      <Card
        title="All resources"
        hint="They are changed in Git, not here."
        tools={<Filter label="Filter by kind, name or state" value={filter} onChange={setFilter} />}
      >
        {fleet.resources.length === 0 ? (
          <Empty title="Nothing is declared yet">
            <code>edgewright init</code> writes a small plant to start from.
          </Empty>
        ) : rows.length === 0 ? (
          <Empty title="No resource matches" />
        ) : (
          <LongTable label="Resources" columns={columns} rows={rows} keyOf={formatRef} />
        )}
      </Card>
    </div>
  )
}
