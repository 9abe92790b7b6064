import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { notificationArchivesService } from '../../../protocol/services/notification-archives.ts'
import {
  type Notification,
  notificationsService,
  severities,
  type Severity,
} from '../../../protocol/services/notifications.ts'
import { formatTime, matcher } from '../format.ts'
import { Badge, Card, Choice, Empty, Filter, Loaded, type Tone } from '../parts/basics.tsx'
import { type Column, Table } from '../parts/table.tsx'
import { usePolled, useStream } from '../state/remote.ts'
import { useNode } from './node-context.ts'

const limit = 300

const toneOf = (severity: Severity): Tone =>
  severity === 'Warning' ? 'warn' : severities.indexOf(severity) > severities.indexOf('Warning') ? 'bad' : 'quiet'
const keyOf = ({ timestamp, name, message }: Notification): string => `${Math.floor(timestamp)} ${name} ${message}`

const columns: Column<Notification>[] = [
  { title: 'Time', width: 110, cell: ({ timestamp }) => formatTime(timestamp) },
  { title: 'Severity', width: 110, cell: ({ severity }) => <Badge tone={toneOf(severity)}>{severity}</Badge> },
  { title: 'Message', cell: ({ message }) => message },
  { title: 'Name', width: 330, cell: ({ name }) => <span class="hint">{name}</span> },
]

export function Notifications(): VNode {
  const node = useNode()
  const [filter, setFilter] = useState('')
  const [severity, setSeverity] = useState<Severity>('Info')
  const method = node.mayWrite ? 'audit' : 'query'
  const archived = usePolled(
    `${method} ${severity}`,
    (signal) => node.client(notificationArchivesService)[method]({ severity, limit }, { signal }),
    2000,
  )
  // These also hold what no archive keeps.
  const heard = useStream('heard', async function* (signal) {
    let latest: Notification[] = []
    for await (const notification of node.client(notificationsService).subscribe({ prefix: '' }, { signal }))
      yield (latest = [notification, ...latest.slice(0, limit - 1)])
  })

  function list(stored: Notification[]): VNode {
    const matches = matcher(filter)
    const rows = [...new Map([...(heard.value ?? []), ...stored].map((each) => [keyOf(each), each])).values()]
      .filter(
        (each) =>
          severities.indexOf(each.severity) >= severities.indexOf(severity) &&
          matches(each.name, each.message, each.sender),
      )
      .sort((a, b) => b.timestamp - a.timestamp)
      .slice(0, limit)
    return rows.length === 0 ? (
      <Empty title="No notifications" />
    ) : (
      <Table label="Notifications" columns={columns} rows={rows} keyOf={keyOf} />
    )
  }
  const tools = (
    <>
      <Filter label="Filter notifications" value={filter} onChange={setFilter} />
      <Choice label="Least severity" options={severities} value={severity} onChange={setSeverity} />
    </>
  )
  return (
    <Card
      title="Notifications"
      hint={`The newest ${limit}${node.mayWrite ? ', with the record of who did what' : ''}.`}
      tools={tools}
    >
      <Loaded remote={archived}>{list}</Loaded>
    </Card>
  )
}
