import { EventEmitter, once } from 'node:events'
import { Allowance } from '../../protocol/allowance.ts'
import { isUnder, securityNamespace, severityRank } from '../../protocol/notifications/names.ts'
import type { NodeEvent } from '../../protocol/services/hub.ts'
import type { Notification } from '../../protocol/services/notifications.ts'

const capacity = 200

/** Warnings and worse, on their way to becoming Kubernetes Events. They wait here while the link is down. */
export class EventOutbox {
  readonly #waiting: NodeEvent[] = []
  readonly #allowance = new Allowance(25, 2000)
  readonly #arrivals = new EventEmitter()

  add({ name, severity, message }: Notification): void {
    if (severityRank(severity) < severityRank('Warning') || isUnder(name, securityNamespace)) return
    if (!this.#allowance.take()) return
    if (this.#waiting.push({ reason: name.slice(-128), message: message.slice(0, 1000) }) > capacity)
      this.#waiting.shift()
    this.#arrivals.emit('event')
  }

  /** Runs until `send` fails or `signal` aborts. */
  async deliver(send: (event: NodeEvent) => Promise<void>, signal: AbortSignal): Promise<never> {
    for (;;) {
      const [next] = this.#waiting
      if (next) await send(next)
      else await once(this.#arrivals, 'event', { signal })
      if (next && this.#waiting[0] === next) this.#waiting.shift()
    }
  }
}
