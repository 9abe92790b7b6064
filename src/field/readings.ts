import type { RawValues, Readings } from './io-link.ts'
import type { Terminal } from './terminals.ts'
import type { InputValues } from './value-list.ts'

/** What the requests of one exchange have brought. */
export class GatheredReadings implements Readings {
  /** The values of each answer. */
  readonly parts: InputValues[] = []
  unread: Map<string, string> | undefined
  lastValidAt: Map<string, number> | undefined
  #merged: RawValues | undefined

  get values(): InputValues {
    if (this.parts.length === 1) return this.parts[0] as InputValues
    if (this.#merged) return this.#merged
    const merged: RawValues = new Map()
    for (const part of this.parts) part.forEach((value, key) => merged.set(key, value))
    return (this.#merged = merged)
  }

  add({ values, unread, lastValidAt }: Readings): void {
    if (values.size > 0) this.parts.push(values)
    this.#merged = undefined
    unread?.forEach((cause, key) => this.refuse(key, cause))
    lastValidAt?.forEach((time, key) => (this.lastValidAt ??= new Map()).set(key, time))
  }

  refuse(key: string, cause: string): void {
    ;(this.unread ??= new Map()).set(key, cause)
  }

  /** Whether it has a value for the input, or a cause why not. */
  covers({ key }: Terminal): boolean {
    return this.values.has(key) || (this.unread?.has(key) ?? false)
  }
}
