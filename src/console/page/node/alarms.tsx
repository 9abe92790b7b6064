import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { type Alarm, alarmsService } from '../../../protocol/services/alarms.ts'
import { errorMessage } from '../../../resources/error-message.ts'
import { capitalised, formatTime } from '../format.ts'
import { Badge, Card, Empty, Loaded, Notice } from '../parts/basics.tsx'
import { type Column, LongTable } from '../parts/table.tsx'
import { type Remote, usePolled } from '../state/remote.ts'
import { type ShownNode, useNode } from './node-context.ts'
import { ActionButton } from './plc-controls.tsx'

export function useAlarms(node: ShownNode): Remote<Alarm[]> {
  return usePolled('alarms', (signal) => node.client(alarmsService).list(undefined, { signal }), 1000)
}

const needsAttention = ({ active, acknowledged, confirmed }: Alarm): boolean => active || !acknowledged || !confirmed

function stateOf({ active, acknowledged }: Alarm): VNode {
  if (acknowledged) return active ? <Badge tone="warn">Active, acknowledged</Badge> : <Badge tone="quiet">Normal</Badge>
  return active ? <Badge tone="bad">Active</Badge> : <Badge tone="warn">Gone, unacknowledged</Badge>
}

export function Alarms(): VNode {
  const node = useNode()
  const alarms = useAlarms(node)
  const [refusal, setRefusal] = useState<string>()
  function actionOf({ id, acknowledged, confirmed, user }: Alarm): VNode {
    if (acknowledged && confirmed) return <span class="hint">{user && `by ${user}`}</span>
    const action = acknowledged ? 'confirm' : 'acknowledge'
    const act = (): void =>
      void node
        .client(alarmsService)
        [action]({ id })
        .then(
          () => setRefusal(undefined),
          (error: unknown) => setRefusal(errorMessage(error)),
        )
    return (
      <ActionButton label={`${capitalised(action)} ${id}`} onClick={act}>
        {capitalised(action)}
      </ActionButton>
    )
  }
  const columns: Column<Alarm>[] = [
    { title: 'State', width: 200, cell: stateOf },
    { title: 'Severity', width: 85, numeric: true, cell: ({ severity }) => severity },
    { title: 'Alarm', width: 180, cell: ({ id }) => <strong title={id}>{id}</strong> },
    { title: 'Message', cell: ({ message }) => <span title={message}>{message}</span> },
    { title: 'Changed', width: 175, cell: ({ timestamp }) => formatTime(timestamp) },
    { title: 'Action', width: 145, numeric: true, cell: actionOf },
  ]
  return (
    <Card title="Alarms" hint="What needs attention comes first.">
      {refusal && <Notice tone="bad">{refusal}</Notice>}
      <Loaded remote={{ ...alarms, error: alarms.error ?? node.status.error }}>
        {(list) =>
          list.length === 0 ? (
            <Empty title="No alarms">
              A program raises one with <code>cycle.alarm</code>.
            </Empty>
          ) : (
            <LongTable
              label="Alarms"
              columns={columns}
              rows={list.toSorted((a, b) => Number(needsAttention(b)) - Number(needsAttention(a)))}
              keyOf={({ id }) => id}
            />
          )
        }
      </Loaded>
    </Card>
  )
}
