import { contentHash } from '../resources/content-hash.ts'

/** Costly results, such as compiled code, by the hash of their input. The least recently used go first. */
export class LinkCache {
  readonly #results = new Map<string, Promise<unknown>>()
  readonly #capacity: number

  constructor(capacity = 20_000) {
    this.#capacity = capacity
  }

  get<T>(key: unknown, compute: () => T | Promise<T>): Promise<T> {
    const id = contentHash(key)
    let result = this.#results.get(id) as Promise<T> | undefined
    if (!result) {
      result = Promise.try(compute)
      result.catch(() => this.#results.delete(id))
    }
    this.#results.delete(id)
    this.#results.set(id, result)
    if (this.#results.size > this.#capacity) this.#results.delete(this.#results.keys().next().value ?? id)
    return result
  }
}
