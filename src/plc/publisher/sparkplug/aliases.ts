import type { ValueType } from '../entry.ts'

export interface Declared {
  name: string
  type: ValueType
  alias: number
}

/**
 * The metrics of the latest birth. A metric keeps its alias for as long as it keeps its type, and no alias is used for
 * another metric, so a command that crosses a rebirth cannot reach the wrong port.
 */
export class Aliases {
  byName = new Map<string, Declared>()
  byAlias = new Map<number, Declared>()
  #last = 0

  declare(metrics: readonly { name: string; type: ValueType }[]): void {
    const declared = metrics.map((metric) => {
      return this.find(metric) ?? { name: metric.name, type: metric.type, alias: ++this.#last }
    })
    this.byName = new Map(declared.map((each) => [each.name, each]))
    this.byAlias = new Map(declared.map((each) => [each.alias, each]))
  }

  find({ name, type }: { name: string; type: ValueType }): Declared | undefined {
    const known = this.byName.get(name)
    return known?.type === type ? known : undefined
  }
}
