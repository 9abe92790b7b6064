import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { type LogLevel, type LogLine, workloadLogsService } from '../../../protocol/services/workload-logs.ts'
import { formatRef } from '../../../resources/resource.ts'
import { formatTime, matcher } from '../format.ts'
import { Badge, Card, Empty, Filter, Loaded, type Tone } from '../parts/basics.tsx'
import { type Column, Table } from '../parts/table.tsx'
import { useStream } from '../state/remote.ts'
import { useNode } from './node-context.ts'

const tail = 500
const tones: Record<LogLevel, Tone> = { debug: 'quiet', info: 'quiet', warn: 'warn', error: 'bad' }

type Line = LogLine & { number: number }

const columns: Column<Line>[] = [
  { title: 'Time', width: 110, cell: ({ timestamp }) => formatTime(timestamp) },
  { title: 'Level', width: 90, cell: ({ level }) => <Badge tone={tones[level]}>{level}</Badge> },
  {
    title: 'Source',
    width: 250,
    cell: (line) => <span class="hint">{[formatRef(line), line.label].filter(Boolean).join(' · ')}</span>,
  },
  { title: 'Text', cell: ({ text }) => <samp>{text}</samp> },
]

export function Logs(): VNode {
  const node = useNode()
  const [filter, setFilter] = useState('')
  const [paused, setPaused] = useState<Line[]>()
  const logs = useStream('logs', async function* (signal) {
    let [latest, number] = [[] as Line[], 0]
    const read = node.client(workloadLogsService).read
    // A followed log says nothing while it is empty, so first a short one shows that the node answers.
    for await (const lines of read({ tail: 1 }, { signal })) number += lines.length
    if (number === 0) yield latest
    for await (const lines of read({ tail, follow: true }, { signal }))
      yield (latest = [...lines.map((line) => ({ ...line, number: number++ })).reverse(), ...latest].slice(0, tail))
  })
  function list(lines: Line[]): VNode {
    const matches = matcher(filter)
    const rows = (paused ?? lines).filter((line) => matches(formatRef(line), line.level, line.text))
    if (rows.length > 0) return <Table label="Logs" columns={columns} rows={rows} keyOf={({ number }) => number} />
    return (
      <Empty title={lines.length > 0 ? 'No line matches' : 'Nothing has been logged'}>
        What Machines, Functions, Components and Apps write with <code>console.log</code> shows here.
      </Empty>
    )
  }
  const tools = (
    <>
      <Filter label="Filter lines" value={filter} onChange={setFilter} />
      <button onClick={() => setPaused(paused ? undefined : logs.value)}>{paused ? 'Follow' : 'Pause'}</button>
    </>
  )
  return (
    <Card title="Logs" hint={`The newest ${tail} lines, newest first.`} tools={tools}>
      <Loaded remote={logs}>{list}</Loaded>
    </Card>
  )
}
