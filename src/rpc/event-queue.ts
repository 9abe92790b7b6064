export interface EventQueueOptions {
  /** Past this many unread items the oldest is dropped. 1 keeps only the latest value. */
  capacity?: number
  /** Ends the queue. */
  signal?: AbortSignal
  /** Runs once, when either side ends the queue: the place to unsubscribe. */
  onEnd?: () => void
}

/** Turns callbacks into an async iterable for one reader, in bounded memory. */
export class EventQueue<T> implements AsyncIterableIterator<T> {
  /** Items lost to a slow reader. */
  dropped = 0
  readonly #items: T[] = []
  readonly #options: EventQueueOptions
  #wake: (() => void) | undefined
  #ended = false
  #failure: Error | undefined

  constructor(options: EventQueueOptions = {}) {
    this.#options = options
    if (options.signal?.aborted) queueMicrotask(this.#abort)
    else options.signal?.addEventListener('abort', this.#abort)
  }

  push(item: T): void {
    if (this.#ended) return
    if (this.#items.push(item) > (this.#options.capacity ?? 1000)) {
      this.#items.shift()
      this.dropped++
    }
    this.#wake?.()
  }

  /** The reader gets what is queued, and then the end or the failure. */
  end(failure?: Error): void {
    if (this.#ended) return
    this.#ended = true
    this.#failure = failure
    this.#options.signal?.removeEventListener('abort', this.#abort)
    this.#options.onEnd?.()
    this.#wake?.()
  }

  async next(): Promise<IteratorResult<T, undefined>> {
    while (this.#items.length === 0 && !this.#ended) await new Promise<void>((resolve) => (this.#wake = resolve))
    if (this.#items.length > 0) return { done: false, value: this.#items.shift() as T }
    if (this.#failure) throw this.#failure
    return { done: true, value: undefined }
  }

  return(): Promise<IteratorResult<T, undefined>> {
    this.#abort()
    return Promise.resolve({ done: true, value: undefined })
  }

  [Symbol.asyncIterator](): this {
    return this
  }

  readonly #abort = (): void => {
    this.#items.length = 0
    this.end()
  }
}
