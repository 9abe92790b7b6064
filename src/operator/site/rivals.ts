import type { NodeCondition } from '../../protocol/report.ts'
import type { Caller } from '../../protocol/services/hub.ts'

/** An agent that is refused dials again within 10 s. One that has missed two such turns is gone. */
const goneAfterMs = 22_000
/** The controller that was connected keeps its place for this long, so that a short break changes nothing. */
const placeKeptMs = 12_000
const maxRivals = 8

export const clonedCondition = 'Cloned'

/** The controllers that were refused because another one was connected with the same key. */
export class Rivals {
  /** Stays the same value for as long as it says the same. */
  condition: NodeCondition | undefined
  /** By instance. Agents of release 0.1.0 name none, and count as one. */
  readonly #known = new Map<string, { host?: string; expiry: NodeJS.Timeout }>()
  #connectedHost: string | undefined

  /** `onGone` is called once this rival has stopped dialling. */
  refuse({ instance = '', host }: Caller, onGone: () => void): void {
    if (!this.#known.has(instance) && this.#known.size >= maxRivals) return
    clearTimeout(this.#known.get(instance)?.expiry)
    const expiry = setTimeout(() => {
      this.#forget(instance)
      onGone()
    }, goneAfterMs).unref()
    this.#known.set(instance, { host, expiry })
    this.#describe()
  }

  admit({ instance = '', host }: Caller): void {
    this.#connectedHost = host
    this.#forget(instance)
  }

  /** Whether this caller has to wait for the controller that has been away since then. */
  mustWait({ instance }: Caller, absentSince: number): boolean {
    return instance !== undefined && this.#known.has(instance) && performance.now() - absentSince < placeKeptMs
  }

  #forget(instance: string): void {
    clearTimeout(this.#known.get(instance)?.expiry)
    this.#known.delete(instance)
    this.#describe()
  }

  #describe(): void {
    const hosts = [...new Set(this.#known.values().map(({ host }) => host ?? 'the other'))].join(' and ')
    const message =
      `two controllers have this node's key, as after a copied card or data folder: ${this.#connectedHost ?? 'the first'} ` +
      `is connected, and ${hosts} is refused but runs its stored plan; stop the copy, or join it as a node of its own`
    if (this.#known.size === 0) this.condition = undefined
    else if (this.condition?.message !== message)
      this.condition = { type: clonedCondition, status: 'True', reason: 'DuplicateKey', message }
  }
}
