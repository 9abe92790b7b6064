import type { VNode } from 'preact'
import { shortName } from '../../../ports/layout.ts'
import type { Alarm } from '../../../protocol/services/alarms.ts'
import type { UndeliveredOutput } from '../../../protocol/services/plc.ts'
import { AttentionBadges } from '../fleet/attention-badges.tsx'
import { formatList, formatTime } from '../format.ts'
import { Badge, Notice } from '../parts/basics.tsx'
import type { Remote } from '../state/remote.ts'
import { useNode } from './node-context.ts'

/** For the heading. What the node does not tell itself is taken from its EdgeNode. */
export function NodeAttention({ alarms }: { alarms: Remote<Alarm[]> }): VNode {
  const { row, status, lostDevices: lost } = useNode()
  const lostDevices = lost.value?.map(({ name }) => shortName(name))
  const attention = {
    ...row.attention,
    ...(lostDevices && { lostDevices, lostDeviceCount: lostDevices.length }),
    ...(alarms.value && { activeAlarms: alarms.value.filter(({ active }) => active).length }),
  }
  const { waitingFor = [], undelivered = [] } = status.value ?? {}
  const stale = Boolean(status.error)
  return (
    <span class="badges" role="status" aria-label="Devices and alarms">
      {waitingFor.length > 0 && (
        <Badge tone={stale ? 'quiet' : 'warn'}>
          {stale ? 'Was waiting' : 'Waiting'} for {formatList(waitingFor.map(shortName))}
        </Badge>
      )}
      {undelivered.length > 0 && (
        <Badge tone="bad">
          {undelivered.length} safe {undelivered.length === 1 ? 'value' : 'values'} not delivered
        </Badge>
      )}
      <AttentionBadges attention={attention} stale={stale} />
    </span>
  )
}

export function LostDevicesNotice(): VNode | null {
  const { status, lostDevices: lost } = useNode()
  if (!lost.value?.length || status.error) return null
  const names = lost.value.map(
    ({ name, heardAt }) =>
      `${shortName(name)} (${heardAt === undefined ? 'never answered' : `last answered at ${formatTime(heardAt)}`})`,
  )
  return (
    <Notice tone="warn">
      <strong>No link:</strong> {formatList(names)}.
    </Notice>
  )
}

export function UndeliveredList({ outputs }: { outputs: readonly UndeliveredOutput[] }): VNode {
  return (
    <ul class="undelivered" tabIndex={0}>
      {outputs.map(({ channel, cause, removed }) => (
        <li key={channel}>
          <strong>{shortName(channel)}</strong>
          {removed && ' (no longer declared)'}: {cause}
        </li>
      ))}
    </ul>
  )
}

/** The machine may still move, so it shows on every tab, also while the node is silent. */
export function UndeliveredNotice(): VNode | null {
  const outputs = useNode().status.value?.undelivered
  if (!outputs?.length) return null
  return (
    <Notice tone="bad">
      <strong>These outputs may not be safe.</strong> Their devices have not confirmed the safe value.
      <UndeliveredList outputs={outputs} />
    </Notice>
  )
}
