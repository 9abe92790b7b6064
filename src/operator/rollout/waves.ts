import type { ApiObject } from '../../kube/api-object.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import { selects } from '../../resources/resource.ts'

type Spec = Specs['Rollout']

/** Splits nodes, which are in the order of their names, into waves. Empty ones are left out. */
export function wavesOf<T extends { object: ApiObject }>(nodes: readonly T[], { waves = [] }: Spec): T[][] {
  let left = [...nodes]
  const result = waves.map(({ nodeSelector, count, percent = 0 }) => {
    const wave = nodeSelector
      ? left.filter(({ object }) => selects(nodeSelector, object.metadata.labels))
      : left.slice(0, count ?? Math.ceil((nodes.length * percent) / 100))
    const taken = new Set(wave)
    left = left.filter((node) => !taken.has(node))
    return wave
  })
  return [...result, left].filter((wave) => wave.length > 0)
}

const weekdays = ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun']

/** Throws `RangeError` for a time zone that does not exist. */
export function isInWindow({ maintenanceWindows = [] }: Spec, now = new Date()): boolean {
  const open = maintenanceWindows.map(({ days = weekdays, start, end, timeZone }) => {
    const format = (options: Intl.DateTimeFormatOptions): string =>
      now.toLocaleString('en-US', { timeZone, ...options })
    const [today, clock] = [
      format({ weekday: 'short' }),
      format({ hour: '2-digit', minute: '2-digit', hourCycle: 'h23' }),
    ]
    const opensOn = (day?: string): boolean => days.some((each) => each === day)
    if (start < end) return opensOn(today) && clock >= start && clock < end
    return (opensOn(today) && clock >= start) || (opensOn(weekdays.at(weekdays.indexOf(today) - 1)) && clock < end)
  })
  return open.length === 0 || open.includes(true)
}
