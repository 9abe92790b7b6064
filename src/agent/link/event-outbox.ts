import { EventEmitter, once } from 'node:events'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import type { Logger } from 'pino'
import { Allowance } from '../../pacing/allowance.ts'
import type { NodeEvent } from '../../protocol/services/hub.ts'
import type { Notification } from '../../protocol/services/notifications.ts'
import { isUnder, securityNamespace, severityRank } from '../../runtime/notifications/names.ts'
import { type VersionedFile, versionedFile } from '../../storage/versioned-file.ts'

const capacity = 200
/** What is delivered within this time never touches the disk. */
const storeAfterMs = 2000

/** Warnings and worse, on their way to becoming Kubernetes Events. They wait here while the link is down. */
export class EventOutbox {
  readonly #file: VersionedFile<NodeEvent[]>
  readonly #log: Logger
  readonly #waiting: NodeEvent[]
  readonly #allowance = new Allowance(25, 2000)
  readonly #arrivals = new EventEmitter()
  #stored: NodeEvent[]
  #timer: NodeJS.Timeout | undefined

  static async open(dataDir: string, log: Logger): Promise<EventOutbox> {
    const file = versionedFile<NodeEvent[]>(join(dataDir, 'events.json'))
    const stored = await file
      .read()
      .catch((error: unknown) => log.warn({ err: error }, 'waiting events cannot be read'))
    return new EventOutbox(file, log, stored ?? [])
  }

  private constructor(file: VersionedFile<NodeEvent[]>, log: Logger, stored: NodeEvent[]) {
    this.#file = file
    this.#log = log
    this.#stored = stored
    this.#waiting = [...stored]
  }

  add({ name, severity, message }: Notification): void {
    if (severityRank(severity) < severityRank('Warning') || isUnder(name, securityNamespace)) return
    if (!this.#allowance.take()) return
    if (this.#waiting.push({ reason: name.slice(-128), message: message.slice(0, 1000) }) > capacity)
      this.#waiting.shift()
    this.#storeSoon()
    this.#arrivals.emit('event')
  }

  /** Runs until `send` fails or `signal` aborts. */
  async deliver(send: (event: NodeEvent) => Promise<void>, signal: AbortSignal): Promise<never> {
    for (;;) {
      const [next] = this.#waiting
      if (next) await send(next)
      else await once(this.#arrivals, 'event', { signal })
      if (!next || this.#waiting[0] !== next) continue
      this.#waiting.shift()
      this.#storeSoon()
    }
  }

  async store(): Promise<void> {
    clearTimeout(this.#timer)
    this.#timer = undefined
    if (isDeepStrictEqual(this.#waiting, this.#stored)) return
    this.#stored = [...this.#waiting]
    await this.#file
      .write(this.#stored)
      .catch((error: unknown) => this.#log.warn({ err: error }, 'waiting events cannot be stored'))
  }

  #storeSoon(): void {
    this.#timer ??= setTimeout(() => void this.store(), storeAfterMs).unref()
  }
}
