import type { VNode } from 'preact'
import type { Trigger, TaskDefinition } from '../../../ports/control-project.ts'
import { shortName } from '../../../ports/layout.ts'
import {
  type ProjectDescription,
  type TaskStatistics,
  latenessBoundsUs,
  plcService,
} from '../../../protocol/services/plc.ts'
import { formatCount, formatMicroseconds } from '../format.ts'
import { Badge, Card, Empty, Loaded } from '../parts/basics.tsx'
import { type Column, Table } from '../parts/table.tsx'
import { usePolled } from '../state/remote.ts'
import { useNode } from './node-context.ts'

type Row = TaskStatistics & { task?: TaskDefinition }

const bar = { width: 11, height: 34 }
const marks = [10, 100, 1000, 10_000] as const

/** Heights are logarithmic, since the rare late cycle is the one that matters. */
function Histogram({ latenessCounts: counts, cycleTimeUs }: TaskStatistics): VNode {
  const scale = bar.height / Math.log1p(Math.max(1, ...counts))
  const describe = (count: number, index: number): string => {
    const bound = latenessBoundsUs[index]
    return `${formatCount(count)} ${bound ? `up to ${formatMicroseconds(bound)}` : 'later still'}`
  }
  const summary = counts.flatMap((count, index) => (count > 0 ? [describe(count, index)] : [])).join(', ')
  return (
    <svg
      class="histogram"
      width={counts.length * bar.width}
      height={bar.height + 15}
      role="img"
      aria-label={`Cycles by lateness: ${summary}`}
    >
      {counts.map((count, index) => {
        const height = count > 0 ? Math.max(2, Math.log1p(count) * scale) : 1
        const isLate = cycleTimeUs > 0 && (latenessBoundsUs[index - 1] ?? 0) >= cycleTimeUs
        return (
          <rect
            key={index}
            class={count === 0 ? 'none' : isLate ? 'late' : undefined}
            x={index * bar.width}
            y={bar.height - height}
            width={bar.width - 2}
            height={height}
            rx={1}
          >
            <title>{describe(count, index)}</title>
          </rect>
        )
      })}
      {marks.map((mark) => (
        <text key={mark} x={(latenessBoundsUs.indexOf(mark) + 1) * bar.width - 1} y={bar.height + 13}>
          {formatMicroseconds(mark)}
        </text>
      ))}
    </svg>
  )
}

export function formatTrigger(trigger: Trigger): string {
  if (trigger.kind === 'cyclic') return `every ${formatMicroseconds(trigger.cycleTimeUs)}`
  return trigger.kind === 'idle' ? 'when idle' : `on ${trigger.event}`
}

function withNote(main: string | VNode, note: string): VNode {
  return (
    <>
      {main}
      <small>{note}</small>
    </>
  )
}

const meanAndMax = ({ sum, max }: TaskStatistics['durationUs'], cycles: number): VNode =>
  withNote(formatMicroseconds(sum / Math.max(1, cycles)), `max ${formatMicroseconds(max)}`)

const columns: Column<Row>[] = [
  {
    title: 'Task',
    cell: ({ name, task }) =>
      withNote(<strong>{name}</strong>, task?.instances.map((each) => shortName(each.name)).join(', ') ?? ''),
  },
  {
    title: 'Cycle time',
    width: 140,
    cell: ({ task }) => task && withNote(formatTrigger(task.trigger), `priority ${task.priority}, ESM ${task.esm}`),
  },
  { title: 'Cycles', width: 120, numeric: true, cell: ({ cycles }) => formatCount(cycles) },
  {
    title: 'Missed',
    width: 100,
    numeric: true,
    cell: ({ missedCycles }) => (missedCycles > 0 ? <Badge tone="warn">{formatCount(missedCycles)}</Badge> : 0),
  },
  {
    title: 'Mean duration',
    width: 130,
    numeric: true,
    cell: ({ durationUs, cycles }) => meanAndMax(durationUs, cycles),
  },
  {
    title: 'Mean lateness',
    width: 130,
    numeric: true,
    cell: ({ latenessUs, cycles }) => meanAndMax(latenessUs, cycles),
  },
  { title: 'Cycles by lateness', width: 275, numeric: true, cell: (row) => <Histogram {...row} /> },
]

export function Tasks({ project }: { project: ProjectDescription }): VNode {
  const node = useNode()
  const statistics = usePolled(
    'statistics',
    (signal) => node.client(plcService).statistics(undefined, { signal }),
    1000,
  )
  const realTime = node.row.conditions.find(({ type }) => type === 'RealTime')
  return (
    <Card
      title="Tasks"
      hint="Counted since the PLC started."
      tools={
        realTime && (
          <span title={realTime.message}>
            <Badge tone={realTime.status === 'True' ? 'good' : 'quiet'}>
              {realTime.status === 'True' ? 'Real time' : `Not real time: ${realTime.reason}`}
            </Badge>
          </span>
        )
      }
    >
      <Loaded remote={statistics}>
        {(tasks) =>
          tasks.length === 0 ? (
            <Empty title="No task" />
          ) : (
            <Table
              label="Tasks"
              columns={columns}
              rows={tasks.map((row) => ({ ...row, task: project.tasks.find(({ name }) => name === row.name) }))}
              keyOf={({ name }) => name}
            />
          )
        }
      </Loaded>
    </Card>
  )
}
