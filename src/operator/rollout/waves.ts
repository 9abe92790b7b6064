import type { ApiObject } from '../../kube/api-object.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import { selects } from '../../resources/resource.ts'

type Spec = Specs['Rollout']
type Member = { object: ApiObject }

export interface Wave<T> {
  members: T[]
  /** The names that a wave by count or percent was given. */
  picked?: string[]
}

/**
 * Splits nodes, which are in the order of their names, into the waves of the spec and one for the rest.
 * A wave by count or percent keeps the nodes that it was given `earlier`, or else picks among the `candidates`.
 */
export function wavesOf<T extends Member>(
  nodes: readonly T[],
  { waves = [] }: Spec,
  choice: { earlier: readonly { nodes?: string[] }[] } | { candidates: ReadonlySet<T> },
): Wave<T>[] {
  let left = [...nodes]
  function take(belongs: (node: T) => boolean): T[] {
    const members = left.filter(belongs)
    left = left.filter((node) => !belongs(node))
    return members
  }
  const result = waves.map(({ nodeSelector, count, percent = 0 }, index): Wave<T> => {
    if (nodeSelector) return { members: take(({ object }) => selects(nodeSelector, object.metadata.labels)) }
    const picked =
      'earlier' in choice
        ? (choice.earlier[index]?.nodes ?? [])
        : left
            .filter((node) => choice.candidates.has(node))
            .slice(0, count ?? Math.ceil((choice.candidates.size * percent) / 100))
            .map(({ object }) => object.metadata.name)
    const names = new Set(picked)
    return { members: take(({ object }) => names.has(object.metadata.name)), picked }
  })
  return left.length > 0 ? [...result, { members: left }] : result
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
