import { useLayoutEffect, useState } from 'preact/hooks'

/** A value that lives outside the components, which draw again when it is replaced. */
export class Observable<T> {
  #value: T
  readonly #listeners = new Set<(value: T) => void>()

  constructor(value: T) {
    this.#value = value
  }

  get value(): T {
    return this.#value
  }

  set value(value: T) {
    this.#value = value
    for (const listener of this.#listeners) listener(value)
  }

  listen(listener: (value: T) => void): () => void {
    this.#listeners.add(listener)
    listener(this.#value)
    return () => this.#listeners.delete(listener)
  }
}

export function useObserved<T>(observable: Observable<T>): T {
  const [, setValue] = useState(observable.value)
  useLayoutEffect(() => observable.listen(setValue), [observable])
  return observable.value
}
