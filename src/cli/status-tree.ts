import { describeDifference } from '../ports/variables/differences.ts'
import type { ResourceSummary } from '../project/resource-summary.ts'
import type { RootCause } from '../project/root-causes.ts'
import type { Kind } from '../resources/generated/kinds.ts'
import { formatRef } from '../resources/resource.ts'
import { colour, printable } from './colour.ts'
import { counted } from './output.ts'
import { formatTable } from './table.ts'

export interface SiteStatus {
  namespace: string
  ready: boolean
  nodes: ResourceSummary[]
  resources: ResourceSummary[]
  causes: RootCause[]
  /** The kinds that this user may not list. */
  hidden: Kind[]
}

/** A fleet's tree would bury its causes. `-o json` has everything. */
const most = { nodes: 20, causes: 10, affected: 5, differences: 20 }

const line = (text: string): string => printable(text).replace(/\s*\n\s*/g, ' ')

function stateOf({ state, reason }: ResourceSummary): string {
  return state === 'Ready' ? colour('green', 'Ready') : colour(state === 'Stalled' ? 'red' : 'yellow', line(reason))
}

function detailOf(resource: ResourceSummary): string {
  const { kind, connected, plc, nodes, wave, waves = [], phase, appliedCommit, conditions } = resource
  const warning = conditions.find(({ type }) => type === 'Warning')
  const facts = [
    kind === 'EdgeNode' && (connected ? 'connected' : 'not connected'),
    plc && `PLC ${connected ? '' : 'was '}${plc.state}`,
    plc?.forcedPorts && `${counted(plc.forcedPorts.length, 'port')} forced`,
    plc?.differences && `${counted(plc.differences.length, 'value')} not as in Git`,
    nodes && `${nodes.ready}/${counted(nodes.desired, 'node')}`,
    phase && waves.length > 0 && `${phase}, wave ${wave} of ${waves.length}`,
    appliedCommit && `commit ${appliedCommit.slice(0, 7)}`,
    warning && `warning: ${warning.message}`,
  ]
  return line(facts.filter(Boolean).join(', '))
}

function branch(title: string, members: ResourceSummary[], isLast: boolean, limit = Infinity): string[] {
  const ready = members.filter(({ state }) => state === 'Ready')
  const ordered = members.length > limit ? [...members.filter(({ state }) => state !== 'Ready'), ...ready] : members
  const rows = ordered.slice(0, limit).map((each) => [formatRef(each), stateOf(each), detailOf(each)])
  const leaves = rows.length > 0 ? formatTable(rows).split('\n') : []
  if (members.length > limit) leaves.push(`and ${members.length - limit} more`)
  return [
    `${isLast ? '└─' : '├─'} ${title}: ${members.length > 0 ? `${ready.length} of ${members.length} Ready` : 'none'}`,
    ...leaves.map((leaf, index) => `${isLast ? ' ' : '│'}  ${index === leaves.length - 1 ? '└─' : '├─'} ${leaf}`),
  ]
}

function explain({ resource, reason, message, nextStep, affected, stalled }: RootCause): string[] {
  const more = affected.length > most.affected ? ` and ${affected.length - most.affected} more` : ''
  return [
    '',
    `${colour('bold', resource)}: ${colour(stalled ? 'red' : 'yellow', line(reason))}`,
    `  Cause:    ${line(message)}`,
    ...(affected.length > 0 ? [`  Affects:  ${affected.slice(0, most.affected).join(', ')}${more}`] : []),
    `  Next:     ${nextStep}`,
  ]
}

/** A resource's warning speaks of one node only, and may be hidden by another warning. */
function differencesOf(nodes: ResourceSummary[]): string[] {
  const lines = nodes.flatMap(({ name, plc }) =>
    (plc?.differences ?? []).map((difference) => `  ${name}: ${line(describeDifference(difference))}`),
  )
  if (lines.length === 0) return []
  return [
    '',
    colour('bold', 'Values that differ from Git'),
    ...lines.slice(0, most.differences),
    ...(lines.length > most.differences ? ['  and more, which -o json lists'] : []),
    '  Next:     take Git\'s with "edgewright plc take-initial", or end the notice with "edgewright plc keep-running"',
  ]
}

export function formatSite({ namespace, nodes, resources, causes, hidden }: SiteStatus): string {
  return [
    colour('bold', `Site ${namespace}`),
    ...branch('Nodes', nodes, false, most.nodes),
    ...branch('Resources', resources, true),
    ...differencesOf(nodes),
    ...causes.slice(0, most.causes).flatMap(explain),
    ...(causes.length > most.causes
      ? ['', `${causes.length - most.causes} more are not Ready; -o json lists all.`]
      : []),
    ...(hidden.length > 0 ? ['', `You lack the right to list ${hidden.join(', ')}.`] : []),
  ].join('\n')
}
