import type { Layout, PlacedVariable } from '../../ports/layout.ts'
import type { PortRef } from '../../ports/port-directory.ts'
import { sizeOf, storageOf } from '../../ports/types.ts'
import { type CopyTable, type Move, runsOf, storageCodes } from './copy-table.ts'

export interface Wire {
  start: PortRef
  end: PortRef
}

/** What an area takes from one other. */
export interface Feed {
  source: number
  table: CopyTable
}

export function copyTableOf(wires: readonly Wire[]): CopyTable {
  const moves: Move[] = []
  const conversions: number[] = []
  for (const { start, end } of wires) {
    const [from, to] = [start.type, end.type].map((type) =>
      type.kind === 'elementary' ? storageOf[type.name] : undefined,
    )
    if (from && to && from !== to)
      conversions.push(start.offset, end.offset, storageCodes.indexOf(from), storageCodes.indexOf(to))
    else moves.push({ from: start.offset, to: end.offset, length: sizeOf(end.type) })
  }
  return { runs: runsOf(moves), conversions: Int32Array.from(conversions) }
}

export function feedsOf(wires: readonly Wire[], area: number): Feed[] {
  return feedsByArea(wires.filter(({ start, end }) => end.port.area === area && start.port.area !== area))
}

/** For wires that all end in one area. */
export function feedsByArea(wires: readonly Wire[]): Feed[] {
  return Array.from(
    Map.groupBy(wires, ({ start }) => start.port.area),
    ([source, each]) => ({ source, table: copyTableOf(each) }),
  )
}

/** Values keep their place in a change if their name and type stay the same. */
export const identityOf = ({ name, type }: PlacedVariable): string => `${name} ${JSON.stringify(type)}`

export const variablesOf = ({ ports, hidden }: Layout): PlacedVariable[] => [...ports, ...hidden]

/** For one new area: by old area, the runs that carry values over, but for those of the variables in `except`. */
export function carriedRuns(
  before: Layout,
  after: Layout,
  except?: { has: (name: string) => boolean },
): (area: number) => { source: number; runs: Int32Array }[] {
  const old = new Map(variablesOf(before).map((variable) => [identityOf(variable), variable]))
  const byArea = Map.groupBy(variablesOf(after), ({ area }) => area)
  return (area) => {
    const moves = (byArea.get(area) ?? []).flatMap((variable) => {
      const found = !except?.has(variable.name) && old.get(identityOf(variable))
      return found
        ? [{ source: found.area, from: found.offset, to: variable.offset, length: sizeOf(variable.type) }]
        : []
    })
    return Array.from(
      Map.groupBy(moves, ({ source }) => source),
      ([source, each]) => ({ source, runs: runsOf(each) }),
    )
  }
}
