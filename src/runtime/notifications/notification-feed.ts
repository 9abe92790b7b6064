import { setTimeout as delay } from 'node:timers/promises'
import { notificationsService, type Notification } from '../../protocol/services/notifications.ts'
import type { Feature } from '../host-context.ts'
import { isUnder, securityNamespace } from './names.ts'

export interface NotificationFeed {
  /** For users' code, which gets `Security` notifications only by naming them. It lasts until `signal` aborts. */
  listen(prefix: string, listener: (notification: Notification) => void, signal: AbortSignal): void
}

const reconnectMs = 100

/** One subscription for a whole process, which outlasts restarts of the agent. */
export const notificationFeed: Feature<NotificationFeed> = (context) => {
  const listeners = new Set<(notification: Notification) => void>()
  const closing = new AbortController()
  context.onClose(() => closing.abort())

  async function follow(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        for await (const notification of context.client(notificationsService).subscribe({ prefix: '' }, { signal })) {
          for (const listener of listeners) listener(notification)
        }
      } catch {
        // The agent is down, and senders keep their notifications for the next one.
      }
      await delay(reconnectMs, undefined, { ref: false })
    }
  }
  void follow(closing.signal)

  return {
    listen(prefix, listener, signal) {
      const forward = (notification: Notification): void => {
        if (prefix === '' && isUnder(notification.name, securityNamespace)) return
        if (isUnder(notification.name, prefix)) listener(notification)
      }
      if (signal.aborted) return
      listeners.add(forward)
      signal.addEventListener('abort', () => listeners.delete(forward))
    },
  }
}
