import type { VNode } from 'preact'
import { useMemo, useState } from 'preact/hooks'
import { type Port, shortName } from '../../../ports/layout.ts'
import type { Flaw } from '../../../ports/quality.ts'
import { formatType, leavesOf } from '../../../ports/types.ts'
import type { ProjectDescription } from '../../../protocol/services/plc.ts'
import { formatCount, isCompound, matcher } from '../format.ts'
import { Card, Empty, Filter } from '../parts/basics.tsx'
import { type Column, LongTable } from '../parts/table.tsx'
import { linkToTrends } from '../trends/trends.tsx'
import { LiveValue } from './live-value.tsx'
import { useNode, useReadings } from './node-context.ts'
import { ActionButton } from './plc-controls.tsx'
import { type PortPath, type PortChange, PortDialog } from './port-dialog.tsx'

const maxLeaves = 5000

function rowsOf(port: Port, isOpen: boolean): PortPath[] {
  const leaves = isOpen ? [...leavesOf(port.type).take(maxLeaves)] : []
  return [
    { path: port.name, type: port.type, port },
    ...leaves.map(({ suffix, type }) => ({ path: port.name + suffix, type, port })),
  ]
}

export function Ports({ project }: { project: ProjectDescription }): VNode {
  const node = useNode()
  const [filter, setFilter] = useState('')
  const [open, setOpen] = useState<ReadonlySet<string>>(new Set())
  const [shown, setShown] = useState<readonly PortPath[]>([])
  const [change, setChange] = useState<PortChange>()
  const rows = useMemo(() => {
    const matches = matcher(filter)
    return project.ports
      .filter(({ name, description }) => matches(shortName(name), description))
      .flatMap((port) => rowsOf(port, open.has(port.name)))
  }, [project, filter, open])
  const readings = useReadings(
    shown.filter(({ type }) => !isCompound(type)).map(({ path }) => path),
    200,
  )

  // A dialog lies above the greyed table, and must say so itself.
  const flawAt = (path: string): Flaw | undefined =>
    node.status.error ? { grade: 'stale', sourceTime: node.status.time } : readings.value?.get(path)?.flaw

  const valueOf = ({ path, type }: PortPath): VNode =>
    isCompound(type) ? (
      <button
        aria-expanded={open.has(path)}
        aria-label={`Values of ${shortName(path)}`}
        onClick={() => setOpen(open.symmetricDifference(new Set([path])))}
      >
        {open.has(path) ? 'Hide' : 'Show'}{' '}
        {leavesOf(type).drop(maxLeaves).next().done ? 'values' : `the first ${formatCount(maxLeaves)}`}
      </button>
    ) : (
      <LiveValue type={type} reading={readings.value?.get(path)} />
    )
  function actionsOf(row: PortPath): VNode | null {
    if (isCompound(row.type) || !row.port.instance) return null
    const reading = readings.value?.get(row.path)
    const actions = ['Set', reading?.forced ? 'Release' : 'Force'] as const
    return (
      <div class="actions">
        {actions.map((action, index) => (
          <ActionButton
            key={index}
            label={`${action} ${shortName(row.path)}`}
            onClick={() => setChange({ ...row, action, present: reading?.value })}
          >
            {action}…
          </ActionButton>
        ))}
      </div>
    )
  }
  const nameOf = ({ path, type, port }: PortPath): VNode => (
    <span class={path === port.name ? undefined : 'member'} title={port.description}>
      {type.kind === 'elementary' ? (
        <a href={linkToTrends(node, { ports: [shortName(path)] })}>{shortName(path)}</a>
      ) : (
        shortName(path)
      )}
    </span>
  )
  const columns: Column<PortPath>[] = [
    { title: 'Port', cell: nameOf },
    { title: 'Type', cell: ({ type }) => <code title={formatType(type)}>{formatType(type)}</code> },
    {
      title: 'Direction',
      width: 110,
      cell: ({ port }) => <span class="hint">{port.direction + (port.retain ? ', retain' : '')}</span>,
    },
    { title: 'Value', numeric: true, cell: valueOf },
    { title: 'Change', width: 185, numeric: true, cell: actionsOf },
  ]
  return (
    <Card
      title="Ports"
      hint={`${formatCount(project.ports.length)} in all`}
      tools={<Filter label="Filter ports" value={filter} onChange={setFilter} />}
    >
      <div class={readings.error ? 'stale' : undefined}>
        {rows.length === 0 ? (
          <Empty title="No port matches" />
        ) : (
          <LongTable label="Ports" columns={columns} rows={rows} keyOf={({ path }) => path} onShown={setShown} />
        )}
      </div>
      {change && <PortDialog {...change} flaw={flawAt(change.path)} onClose={() => setChange(undefined)} />}
    </Card>
  )
}
