import { Allowance } from '../../pacing/allowance.ts'
import { toJson } from '../../ports/json-text.ts'
import {
  type Notification,
  notificationsService,
  type Registration,
  severities,
} from '../../protocol/services/notifications.ts'
import { formatRef, type ResourceRef } from '../../resources/resource.ts'
import { EventQueue } from '../../rpc/event-queue.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { userNameProblem } from '../../runtime/notifications/names.ts'
import type { NotificationFeed } from '../../runtime/notifications/notification-feed.ts'
import { fillTemplate, maxPayloadFields } from '../../runtime/notifications/template.ts'
import type { Call } from '../isolates/call.ts'
import type { Extension } from '../isolates/extension.ts'

const limits = {
  fields: maxPayloadFields,
  messageLength: 2000,
  payloadLength: 16_384,
  subscriptions: 32,
  perSecond: 100,
}

const subscriptionsOf = (): Map<unknown, EventQueue<Notification>> => new Map()

function parseRegistration(sender: string, name: unknown, severity: unknown, template: unknown): Registration {
  const problem = userNameProblem(name)
  if (problem) throw new TypeError(problem)
  const known = severities.find((each) => each === severity)
  if (!known) throw new TypeError(`severity is one of ${severities.join(', ')}`)
  if (typeof template !== 'string' || template.length > limits.messageLength) {
    throw new TypeError(`a message is text of at most ${limits.messageLength} characters`)
  }
  return { name: String(name), sender, severity: known, template }
}

function parsePayload(payload: unknown): Record<string, unknown> | undefined {
  if (payload === undefined) return undefined
  const text = toJson(payload)
  if (
    !text.startsWith('{') ||
    Object.keys(payload ?? {}).length > limits.fields ||
    text.length > limits.payloadLength
  ) {
    throw new TypeError(
      `a payload is an object of at most ${limits.fields} fields and ${limits.payloadLength} characters`,
    )
  }
  return JSON.parse(text) as Record<string, unknown>
}

export function notifications(context: HostContext, feed: NotificationFeed, resource: ResourceRef): Extension {
  const sender = formatRef(resource)
  const allowance = new Allowance(limits.perSecond, 1000 / limits.perSecond)
  const queueOf = (call: Call, id: unknown): EventQueue<Notification> | undefined => call.state(subscriptionsOf).get(id)
  return {
    guest: new URL('../guest/notifications.ts', import.meta.url),
    operations: {
      'notifications.next': async (call, id) => (await queueOf(call, id)?.next())?.value,
    },
    syncOperations: {
      'notifications.register'(_call, name, severity, template) {
        const registration = parseRegistration(sender, name, severity, template)
        // Should the agent be down, the first notification registers the name.
        if (allowance.take())
          context
            .client(notificationsService)
            .register(registration)
            .catch(() => undefined)
      },
      'notifications.send'(_call, name, severity, message, fields) {
        const { template = '', ...heading } = parseRegistration(sender, name, severity, message)
        const payload = parsePayload(fields)
        if (!allowance.take()) return false
        const filled = payload ? fillTemplate(template, payload) : template
        context.notify({ ...heading, message: filled.slice(0, limits.messageLength), payload })
        return true
      },
      'notifications.subscribe'(call, id, prefix) {
        const subscriptions = call.state(subscriptionsOf)
        if (typeof prefix !== 'string') throw new TypeError('a prefix is text, such as Plant.Tank')
        if (subscriptions.size >= limits.subscriptions) {
          throw new RangeError(`at most ${limits.subscriptions} subscriptions may be open; use a shorter prefix`)
        }
        const ended = new AbortController()
        const queue = new EventQueue<Notification>({ signal: call.signal, onEnd: () => ended.abort() })
        feed.listen(prefix, (notification) => queue.push(notification), ended.signal)
        subscriptions.set(id, queue)
      },
      'notifications.unsubscribe'(call, id) {
        void queueOf(call, id)?.return()
        call.state(subscriptionsOf).delete(id)
      },
    },
  }
}
