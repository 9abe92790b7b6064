import { setTimeout as delay } from 'node:timers/promises'
import type { Notification } from '../../protocol/services/notifications.ts'
import { CodedError } from '../../resources/coded-error.ts'

const capacity = 1000
const retryMs = 250

/** Sends notifications in order, and keeps the newest ones while the agent is down or still starting. */
export function notificationOutbox(
  send: (notification: Notification) => Promise<void>,
): (notification: Notification) => void {
  const waiting: Notification[] = []
  let sending = false

  async function deliver(notification: Notification): Promise<void> {
    for (;;) {
      try {
        return await send(notification)
      } catch (error) {
        const mayPass = error instanceof CodedError && (error.code === 'Unavailable' || error.code === 'NotFound')
        if (!mayPass) return
        await delay(retryMs, undefined, { ref: false })
      }
    }
  }

  async function drain(): Promise<void> {
    sending = true
    for (let next = waiting.shift(); next; next = waiting.shift()) await deliver(next)
    sending = false
  }

  return (notification) => {
    if (waiting.push(notification) > capacity) waiting.shift()
    if (!sending) void drain()
  }
}
