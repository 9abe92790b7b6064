import type { ArchiveSettings, NotificationFilter } from '../../protocol/parts/notification-archive.ts'
import type { Notification } from '../../protocol/services/notifications.ts'
import { isUnder, severityRank } from '../../runtime/notifications/names.ts'

export type Matcher = (notification: Notification) => boolean

const allowedSigns = { GT: [1], GE: [0, 1], LT: [-1], LE: [-1, 0], EQ: [0] }

// RE2 takes linear time, so no pattern can hold up the agent.
async function matchText(field: 'name' | 'sender', pattern: string): Promise<Matcher> {
  const expression = (await import('re2js')).RE2JS.compile(pattern)
  return (notification) => expression.matches(notification[field])
}

async function compile(filter: NotificationFilter): Promise<Matcher> {
  if ('notificationName' in filter) return matchText('name', filter.notificationName)
  if ('senderName' in filter) return matchText('sender', filter.senderName)
  if ('severity' in filter) {
    const { operator, threshold } = filter.severity
    return ({ severity }) =>
      allowedSigns[operator].includes(Math.sign(severityRank(severity) - severityRank(threshold)))
  }
  if ('not' in filter) {
    const matches = await compile(filter.not)
    return (notification) => !matches(notification)
  }
  const members = await Promise.all(('and' in filter ? filter.and : filter.or).map(compile))
  return (notification) => members['and' in filter ? 'every' : 'some']((matches) => matches(notification))
}

/** Tells which notifications an archive keeps. */
export async function admission({ notifications, exclusionFilter }: ArchiveSettings): Promise<Matcher> {
  const isExcluded = exclusionFilter && (await compile(exclusionFilter))
  return (notification) =>
    notifications.some((prefix) => isUnder(notification.name, prefix)) && !isExcluded?.(notification)
}
