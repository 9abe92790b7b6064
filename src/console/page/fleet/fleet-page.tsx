import type { ComponentChildren, VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { PlcState } from '../../../protocol/services/plc.ts'
import { formatRef } from '../../../resources/resource.ts'
import type { FleetRow } from '../../console-service.ts'
import { formatCount, matcher } from '../format.ts'
import { Badge, Card, Empty, Filter, Labels, PlcBadge } from '../parts/basics.tsx'
import { type Column, LongTable } from '../parts/table.tsx'
import type { Fleet } from '../state/fleet.ts'
import { linkTo, linkToResource } from '../state/route.ts'
import { AttentionBadges, attentionWords } from './attention-badges.tsx'
import { Causes, HiddenKinds } from './causes.tsx'
import { RolloutCard } from './rollout-card.tsx'

function Tile({
  title,
  figure,
  of,
  children,
}: {
  title: string
  figure: ComponentChildren
  of?: number
  children: ComponentChildren
}): VNode {
  return (
    <section class="card tile" aria-label={title}>
      <h2>{title}</h2>
      <p class="figure">
        {figure} {of !== undefined && <small>of {formatCount(of)}</small>}
      </p>
      <p class="hint">{children}</p>
    </section>
  )
}

function Tiles({ site, nodes, resources }: Fleet): VNode {
  const connected = nodes.filter((node) => node.connected)
  const inState = (state: PlcState): number => connected.filter(({ plc }) => plc?.state === state).length
  const sumOf = (field: 'lostDeviceCount' | 'activeAlarms'): string =>
    formatCount(connected.reduce((sum, { attention }) => sum + (attention?.[field] ?? 0), 0))
  const ready = resources.filter(({ state }) => state === 'Ready').length
  const sources = resources.filter(({ kind }) => kind === 'GitSource')
  return (
    <div class="tiles">
      <Tile title="Nodes connected" figure={formatCount(connected.length)} of={nodes.length}>
        {formatCount(nodes.filter(({ plan }) => plan?.behind).length)} without their latest plan
      </Tile>
      <Tile title="PLCs running" figure={formatCount(inState('Running'))} of={nodes.length}>
        {inState('Faulted')} faulted, {inState('Stopped')} stopped
      </Tile>
      <Tile
        title="Nodes with alarms or lost I/O"
        figure={formatCount(connected.filter(({ attention }) => attention).length)}
        of={nodes.length}
      >
        Lost devices: {sumOf('lostDeviceCount')}, active alarms: {sumOf('activeAlarms')}
      </Tile>
      <Tile title="Resources Ready" figure={formatCount(ready)} of={resources.length}>
        <a href={linkTo(site, 'resources')}>All resources</a>
      </Tile>
      {sources.map((source) => (
        <Tile
          key={source.name}
          title={`Applied commit of ${source.name}`}
          figure={<code title={source.appliedCommit}>{source.appliedCommit?.slice(0, 7) ?? 'none'}</code>}
        >
          <a href={linkToResource(site, formatRef(source))}>{source.repository}</a>
        </Tile>
      ))}
    </div>
  )
}

function planOf({ plan }: FleetRow): VNode {
  return (
    <>
      <code title={plan?.hash}>{plan?.hash?.slice(0, 8) ?? '–'}</code>{' '}
      {plan?.behind && <Badge tone="warn">Behind</Badge>}
    </>
  )
}

export function ConnectionBadge({ connected }: FleetRow): VNode {
  return <Badge tone={connected ? 'good' : 'warn'}>{connected ? 'Connected' : 'Offline'}</Badge>
}

const differsFromGit = 'Differs from Git'

function NodeTable({ site, nodes }: Fleet): VNode {
  const [filter, setFilter] = useState('')
  const matches = matcher(filter)
  const rows = nodes.filter(({ name, connected, plc, reason, attention, labels = {} }) =>
    matches(
      name,
      connected ? 'connected' : 'offline',
      plc?.state,
      plc?.differences && differsFromGit,
      reason,
      ...Object.values(attentionWords(attention)),
      ...(attention?.lostDevices ?? []),
      ...Object.entries(labels).map((pair) => pair.join('=')),
    ),
  )
  const columns: Column<FleetRow>[] = [
    { title: 'Node', cell: ({ name }) => <a href={linkTo(site, 'nodes', name)}>{name}</a> },
    { title: 'Connection', width: 130, cell: (node) => <ConnectionBadge {...node} /> },
    {
      title: 'PLC',
      width: 130,
      cell: ({ plc, connected }) => (plc ? <PlcBadge state={plc.state} stale={!connected} /> : '–'),
    },
    {
      title: 'Devices and alarms',
      width: 320,
      cell: ({ attention, connected, plc }) => (
        <>
          {attention && <AttentionBadges attention={attention} stale={!connected} />}{' '}
          {plc?.differences && <Badge tone={connected ? 'warn' : 'quiet'}>{differsFromGit}</Badge>}
        </>
      ),
    },
    { title: 'Plan', width: 185, cell: planOf },
    { title: 'Agent', width: 80, cell: ({ agentVersion }) => agentVersion ?? '–' },
    { title: 'Labels', cell: ({ labels }) => <Labels labels={labels} /> },
  ]
  return (
    <Card
      title="Nodes"
      hint={filter && `${formatCount(rows.length)} match`}
      tools={<Filter label="Filter by name, label or state" value={filter} onChange={setFilter} />}
    >
      {nodes.length === 0 ? (
        <Empty title="This site has no node">
          <code>edgewright join NAME</code> prints the command that enrols a controller.
        </Empty>
      ) : rows.length === 0 ? (
        <Empty title="No node matches" />
      ) : (
        <LongTable label="Nodes" columns={columns} rows={rows} keyOf={({ name }) => name} />
      )}
    </Card>
  )
}

export function FleetPage({ fleet }: { fleet: Fleet }): VNode {
  return (
    <div class="page">
      <h1>Fleet</h1>
      <HiddenKinds {...fleet} />
      <Tiles {...fleet} />
      {fleet.resources
        .filter(({ kind }) => kind === 'Rollout')
        .map((rollout) => (
          <RolloutCard key={rollout.name} rollout={rollout} />
        ))}
      <Causes site={fleet.site} causes={fleet.causes} />
      <NodeTable {...fleet} />
    </div>
  )
}
