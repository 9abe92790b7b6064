import { notificationsService, type Notification, type Registration } from '../../protocol/services/notifications.ts'
import { EventQueue } from '../../rpc/event-queue.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { isUnder, securityNamespace } from '../../runtime/notifications/names.ts'

export interface Broker {
  /** The listener first gets the most recent notifications, so that starting late loses none. Answers how to stop. */
  listen(listener: (notification: Notification) => void): () => void
  /** Oldest first. */
  readonly recent: readonly Notification[]
}

const recentCount = 200
const maxRegistrations = 2000

/** Hands each notification of the node's three processes to whoever wants it. */
export const broker: Feature<Broker> = (context) => {
  const listeners = new Set<(notification: Notification) => void>()
  const registrations = new Map<string, Registration>()
  const recent: Notification[] = []

  function register(registration: Registration): void {
    registrations.delete(registration.name)
    registrations.set(registration.name, registration)
    const [oldest = ''] = registrations.keys()
    if (registrations.size > maxRegistrations) registrations.delete(oldest)
  }

  context.serve(notificationsService, {
    send(notification) {
      const { name, sender, severity } = notification
      if (!registrations.has(name)) register({ name, sender, severity })
      if (recent.push(notification) > recentCount) recent.shift()
      for (const listener of listeners) listener(notification)
    },
    register,
    registrations: () => [...registrations.values()].sort((a, b) => a.name.localeCompare(b.name)),
    subscribe({ prefix }, { signal, user }) {
      const queue = new EventQueue<Notification>({ signal, onEnd: () => listeners.delete(forward) })
      function forward(notification: Notification): void {
        if (user !== undefined && isUnder(notification.name, securityNamespace)) return
        if (isUnder(notification.name, prefix)) queue.push(notification)
      }
      listeners.add(forward)
      return queue
    },
  })

  return {
    recent,
    listen(listener) {
      recent.forEach((notification) => listener(notification))
      listeners.add(listener)
      return () => void listeners.delete(listener)
    },
  }
}
