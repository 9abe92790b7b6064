import type { VNode } from 'preact'
import { formatRef } from '../../../resources/resource.ts'
import type { FleetRow, ResourceDetails, ResourceEvent } from '../../console-service.ts'
import { formatCount, formatTime } from '../format.ts'
import { Badge, Card, Empty, Labels, Loaded, StateBadge } from '../parts/basics.tsx'
import { type Column, Table } from '../parts/table.tsx'
import { connection } from '../state/connection.ts'
import type { Fleet } from '../state/fleet.ts'
import { usePolled } from '../state/remote.ts'
import { linkTo } from '../state/route.ts'
import { Causes } from './causes.tsx'
import { RolloutCard } from './rollout-card.tsx'

type Condition = FleetRow['conditions'][number]

/** These are good news when true; the others, such as `Stalled`, when false. */
const wanted = new Set(['Ready', 'RealTime'])

const conditionColumns: Column<Condition>[] = [
  { title: 'Condition', width: 150, cell: ({ type }) => type },
  {
    title: 'Status',
    width: 100,
    cell: ({ type, status }) => (
      <Badge tone={wanted.has(type) === (status === 'True') ? 'good' : 'warn'}>{status}</Badge>
    ),
  },
  { title: 'Reason', width: 190, cell: ({ reason }) => reason },
  { title: 'Message', cell: ({ message }) => message },
  { title: 'Since', width: 110, cell: ({ lastTransitionTime }) => formatTime(lastTransitionTime) },
]

const eventColumns: Column<ResourceEvent>[] = [
  { title: 'Time', width: 150, cell: ({ time }) => formatTime(time) },
  {
    title: 'Reason',
    width: 290,
    cell: ({ type, reason }) => <Badge tone={type === 'Warning' ? 'warn' : 'quiet'}>{reason}</Badge>,
  },
  { title: 'Message', cell: ({ message }) => message },
]

function Events({ events }: ResourceDetails): VNode {
  if (!events) return <Empty title="You lack the right to list events" />
  if (events.length === 0) return <Empty title="No events">The API keeps them for about an hour.</Empty>
  return <Table label="Events" columns={eventColumns} rows={events} keyOf={(_event, index) => index} />
}

/** Conditions, events and spec, of a node as of any other resource. */
export function ResourceFacts({ site, resource }: { site: string; resource: FleetRow }): VNode {
  const { kind, name, conditions } = resource
  const details = usePolled(
    formatRef(resource),
    (signal) => connection.server.resource({ site, kind, name }, { signal }),
    3000,
  )
  return (
    <>
      <Card title="Conditions">
        <Table label="Conditions" columns={conditionColumns} rows={conditions} keyOf={({ type }) => type} />
      </Card>
      <Card title="Events">
        <Loaded remote={details}>{(value) => <Events {...value} />}</Loaded>
      </Card>
      <Card title="Spec" hint="As the API holds it, with defaults.">
        <Loaded remote={details}>{({ spec }) => <pre tabIndex={0}>{spec}</pre>}</Loaded>
      </Card>
    </>
  )
}

export function ResourcePage({
  fleet: { site, resources, causes },
  kind,
  name,
}: {
  fleet: Fleet
  kind: string
  name: string
}): VNode {
  const ref = formatRef({ kind, name })
  const resource = resources.find((each) => formatRef(each) === ref)
  if (!resource) return <Empty title={`There is no ${ref}`}>It may have been deleted.</Empty>
  const { nodes } = resource
  return (
    <div class="page">
      <div class="heading">
        <h1>
          <span class="hint">{kind}</span> {name}
        </h1>
        <StateBadge {...resource} />
        {nodes && (
          <span class="hint">{`runs on ${formatCount(nodes.ready)} of ${formatCount(nodes.desired)} selected`}</span>
        )}
        {resource.appliedCommit && <code>{resource.appliedCommit}</code>}
        <Labels labels={resource.nodeSelector} />
      </div>
      <Causes site={site} causes={causes.filter((cause) => cause.resource === ref || cause.affected.includes(ref))} />
      {kind === 'Rollout' && <RolloutCard rollout={resource} />}
      {nodes?.failures && (
        <Card
          title="Nodes that do not run it"
          hint={nodes.desired - nodes.ready > nodes.failures.length && `the first ${nodes.failures.length}`}
        >
          <Table
            label="Nodes that do not run it"
            rows={nodes.failures}
            keyOf={({ node }) => node}
            columns={[
              { title: 'Node', width: 250, cell: ({ node }) => <a href={linkTo(site, 'nodes', node)}>{node}</a> },
              { title: 'Reason', width: 190, cell: ({ reason }) => reason },
              { title: 'Message', cell: ({ message }) => message },
            ]}
          />
        </Card>
      )}
      <ResourceFacts site={site} resource={resource} />
    </div>
  )
}
