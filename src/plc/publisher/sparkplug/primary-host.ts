import * as z from 'zod/mini'

const stateShape = z.object({ online: z.boolean(), timestamp: z.number() })

/** What the STATE messages of one connection say of the host that the data is meant for. */
export class PrimaryHost {
  readonly topic: string
  isOnline = false
  #onlineSince = -Infinity

  constructor(id: string) {
    this.topic = `spBv1.0/STATE/${id}`
  }

  hear(payload: Buffer | undefined): void {
    try {
      const { online, timestamp } = stateShape.parse(JSON.parse(String(payload)))
      // The will of a host's earlier connection may arrive after the birth of its next.
      if (timestamp < this.#onlineSince) return
      this.isOnline = online
      if (online) this.#onlineSince = timestamp
    } catch {
      // It is no STATE message, and says nothing.
    }
  }
}
