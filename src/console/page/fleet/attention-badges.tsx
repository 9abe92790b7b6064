import type { VNode } from 'preact'
import type { FleetRow } from '../../console-service.ts'
import { formatCount } from '../format.ts'
import { Badge } from '../parts/basics.tsx'

/** Words that are both shown and filtered by. */
export function attentionWords({ lostDeviceCount = 0, activeAlarms = 0 }: FleetRow['attention'] = {}): {
  devices?: string
  alarms?: string
} {
  const counted = (count: number, noun: string): string | undefined =>
    count > 0 ? `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}` : undefined
  return { devices: counted(lostDeviceCount, 'lost device'), alarms: counted(activeAlarms, 'active alarm') }
}

export function AttentionBadges({ attention, stale }: Pick<FleetRow, 'attention'> & { stale: boolean }): VNode {
  const { devices, alarms } = attentionWords(attention)
  const badge = (words: string): VNode => <Badge tone={stale ? 'quiet' : 'bad'}>{stale ? `Had ${words}` : words}</Badge>
  return (
    <>
      {devices && <span title={attention?.lostDevices?.join(', ')}>{badge(devices)}</span>} {alarms && badge(alarms)}
    </>
  )
}
