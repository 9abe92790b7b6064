import type { HostContext } from '../../runtime/host-context.ts'
import { notificationFeed } from '../../runtime/notifications/notification-feed.ts'
import { notifications } from '../extensions/notifications.ts'
import { offers } from '../isolates/offers.ts'

export default async function offerNotifications(context: HostContext): Promise<void> {
  const [offered, feed] = await Promise.all([context.use(offers), context.use(notificationFeed)])
  offered.push({ names: ['notifications'], load: ({ resource }) => notifications(context, feed, resource) })
}
