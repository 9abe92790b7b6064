import { EventQueue } from '../../protocol/rpc/event-queue.ts'
import { notificationsService, type Notification } from '../../protocol/services/notifications.ts'
import type { HostContext } from '../../runtime/host-context.ts'

export default function brokerNotifications(context: HostContext): void {
  const subscribers = new Map<EventQueue<Notification>, string>()
  context.serve(notificationsService, {
    send(notification) {
      for (const [queue, prefix] of subscribers) if (notification.name.startsWith(prefix)) queue.push(notification)
    },
    subscribe({ prefix }, { signal }) {
      const queue = new EventQueue<Notification>({ signal, onEnd: () => subscribers.delete(queue) })
      subscribers.set(queue, prefix)
      return queue
    },
  })
}
