import type { Value } from '../ports/values.ts'

/** Raw values by the keys of their terminals. */
export interface InputValues {
  readonly size: number
  get(key: string): Value | undefined
  has(key: string): boolean
  forEach(visit: (value: Value, key: string) => void): void
}

/** Where each key's value stands in the lists that answer one request. */
export type ListOrder = ReadonlyMap<string, number>

/**
 * The answer to a request that is made again and again. Its reader can work out once where each value belongs, whereas
 * filling and searching a map for every answer costs more than the request does.
 */
export class ValueList implements InputValues {
  readonly order: ListOrder
  readonly items: readonly Value[]

  constructor(order: ListOrder, items: readonly Value[]) {
    this.order = order
    this.items = items
  }

  get size(): number {
    return this.order.size
  }

  get(key: string): Value | undefined {
    const index = this.order.get(key)
    return index === undefined ? undefined : this.items[index]
  }

  has(key: string): boolean {
    return this.order.has(key)
  }

  forEach(visit: (value: Value, key: string) => void): void {
    this.order.forEach((index, key) => visit(this.items[index] as Value, key))
  }
}
