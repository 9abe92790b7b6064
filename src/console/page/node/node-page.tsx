import type { FunctionComponent, VNode } from 'preact'
import type { RootCause } from '../../../project/root-causes.ts'
import type { Alarm } from '../../../protocol/services/alarms.ts'
import { formatRef } from '../../../resources/resource.ts'
import type { FleetRow } from '../../console-service.ts'
import { Causes } from '../fleet/causes.tsx'
import { ConnectionBadge } from '../fleet/fleet-page.tsx'
import { ResourceFacts } from '../fleet/resource-page.tsx'
import { capitalised, formatBytes, formatTime } from '../format.ts'
import { Empty, Labels, Notice, PlcBadge } from '../parts/basics.tsx'
import { connection } from '../state/connection.ts'
import type { Fleet } from '../state/fleet.ts'
import { useObserved } from '../state/observable.ts'
import type { Remote } from '../state/remote.ts'
import { linkTo } from '../state/route.ts'
import { TrendGlance, Trends } from '../trends/trends.tsx'
import { Alarms, useAlarms } from './alarms.tsx'
import { Apps } from './apps.tsx'
import { LostDevicesNotice, NodeAttention, UndeliveredNotice } from './attention.tsx'
import { DifferencesNotice } from './differences.tsx'
import { Firewall } from './firewall.tsx'
import { Logs } from './logs.tsx'
import { NodeContext, type ShownNode, useNode, useShownNode } from './node-context.ts'
import { Notifications } from './notifications.tsx'
import { ForcedNotice, PlcControls } from './plc-controls.tsx'
import { Ports } from './ports.tsx'
import { Tasks } from './tasks.tsx'
import { Wiring } from './wiring.tsx'
import { WithProject } from './with-project.tsx'

function Overview(): VNode {
  const { fleet, row } = useNode()
  const isHere = ({ resource }: RootCause): boolean =>
    resource === formatRef(row) ||
    fleet.resources.some(
      (each) => formatRef(each) === resource && each.nodes?.failures?.some(({ node }) => node === row.name),
    )
  return (
    <>
      <Causes site={fleet.site} causes={fleet.causes.filter(isHere)} />
      <WithProject>
        {(project) => (
          <div class="page">
            <div class="pair">
              <TrendGlance project={project} />
              <Wiring project={project} />
            </div>
            <Tasks project={project} />
          </div>
        )}
      </WithProject>
    </>
  )
}

function Details(): VNode {
  const { fleet, row } = useNode()
  return <ResourceFacts site={fleet.site} resource={row} />
}

const tabs: Record<string, FunctionComponent> = {
  overview: Overview,
  wiring: () => <WithProject>{(project) => <Wiring project={project} />}</WithProject>,
  ports: () => <WithProject>{(project) => <Ports project={project} />}</WithProject>,
  trends: () => <WithProject>{(project) => <Trends project={project} />}</WithProject>,
  alarms: Alarms,
  notifications: Notifications,
  logs: Logs,
  apps: Apps,
  firewall: Firewall,
  details: Details,
}

function Heading({ alarms }: { alarms: Remote<Alarm[]> }): VNode {
  const { row, status } = useNode()
  const { capacity, agentVersion, plan } = row
  const state = status.value?.state ?? row.plc?.state
  const facts = [
    plan?.hash && `plan ${plan.hash.slice(0, 8)}${plan.behind ? ' (behind)' : ''}`,
    agentVersion && `agent ${agentVersion}`,
    capacity?.cpus && `${capacity.cpus} × ${capacity.architecture}, ${formatBytes((capacity.memoryMb ?? 0) * 2 ** 20)}`,
  ]
  return (
    <div class="heading">
      <h1>
        <span class="hint">Node</span> {row.name}
      </h1>
      <ConnectionBadge {...row} />
      {state && (
        <span role="status" aria-label="PLC state">
          <PlcBadge named state={state} stale={Boolean(status.error)} />
        </span>
      )}
      <NodeAttention alarms={alarms} />
      <span class="hint">{facts.filter(Boolean).join(' · ')}</span>
      <Labels labels={row.labels} />
      <div class="tools">
        <PlcControls />
      </div>
    </div>
  )
}

function Outage({ status: { error, time } }: ShownNode): VNode | null {
  const { phase } = useObserved(connection.state)
  if (error?.code !== 'Unavailable' || phase !== 'online') return null
  return (
    <Notice tone="warn">
      <strong>No live data:</strong> {error.message}. {time && `The values are from ${formatTime(time)}.`}
    </Notice>
  )
}

function NodeView({ fleet, row, tab }: { fleet: Fleet; row: FleetRow; tab: string }): VNode {
  const node = useShownNode(fleet, row)
  const alarms = useAlarms(node)
  const pending = alarms.value?.filter(({ active, acknowledged }) => active || !acknowledged).length
  const Tab = tabs[tab] ?? Overview
  return (
    <NodeContext.Provider value={node}>
      <div class="page">
        <Heading alarms={alarms} />
        <nav class="tabs" aria-label="Node">
          {Object.keys(tabs).map((each) => (
            <a
              key={each}
              href={linkTo(fleet.site, 'nodes', row.name, each)}
              aria-current={each === tab ? 'page' : undefined}
            >
              {capitalised(each)} {each === 'alarms' && Boolean(pending) && <span class="count">{pending}</span>}
            </a>
          ))}
        </nav>
        <UndeliveredNotice />
        <Outage {...node} />
        <LostDevicesNotice />
        <ForcedNotice />
        <DifferencesNotice />
        <Tab />
      </div>
    </NodeContext.Provider>
  )
}

export function NodePage({ fleet, name, tab = '' }: { fleet: Fleet; name: string; tab?: string }): VNode {
  const row = fleet.nodes.find((node) => node.name === name)
  if (!row)
    return (
      <Empty title={`There is no node ${name}`}>
        It may have been deleted, or you may lack the right to list EdgeNodes.
      </Empty>
    )
  return <NodeView fleet={fleet} row={row} tab={Object.hasOwn(tabs, tab) ? tab : 'overview'} />
}
