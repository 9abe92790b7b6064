import type { RawValues, Readings } from './io-link.ts'
import type { Terminal } from './terminals.ts'

/** What the requests of one exchange have brought. */
export class GatheredReadings implements Readings {
  values: Readings['values'] = new Map()
  unread: Map<string, string> | undefined
  lastValidAt: Map<string, number> | undefined
  #merged: RawValues | undefined

  add({ values, unread, lastValidAt }: Readings): void {
    // Most devices are read in one request, whose values then need no copy.
    if (this.values.size === 0) this.values = values
    else if (values.size > 0) {
      const merged = (this.values = this.#merged ??= new Map(this.values))
      values.forEach((value, key) => merged.set(key, value))
    }
    for (const [key, cause] of unread ?? []) this.refuse(key, cause)
    for (const [key, time] of lastValidAt ?? []) (this.lastValidAt ??= new Map()).set(key, time)
  }

  refuse(key: string, cause: string): void {
    ;(this.unread ??= new Map()).set(key, cause)
  }

  /** Whether it has a value for the input, or a cause why not. */
  covers({ key }: Terminal): boolean {
    return this.values.has(key) || (this.unread?.has(key) ?? false)
  }
}
