import { isDeepStrictEqual } from 'node:util'
import type { TaskDefinition } from '../../ports/control-project.ts'
import type { PlacedVariable } from '../../ports/layout.ts'
import { sizeOf } from '../../ports/types.ts'
import { source as valueSource } from '../../ports/variables/carried-value.ts'
import { isSameLeaf, type LeafType, mayConvert, pairLeaves } from '../../ports/variables/conversion.ts'
import type { ValueChange } from '../../ports/variables/value-change.ts'
import { type Move, runsOf } from '../data-space/copy-table.ts'
import type { DataSpace } from '../data-space/data-space.ts'
import { carriedRuns, feedsOf } from '../data-space/wiring.ts'
import type { Conversions, Handover } from './task-loop.ts'

interface Table {
  moves: Move[]
  types: Map<LeafType, number>
  steps: number[]
}

/** By old area, how one new area takes the values whose type changes. */
function conversionsInto(area: number, before: DataSpace, after: DataSpace, { carried }: ValueChange): Conversions[] {
  const tables = new Map<number, Table>()
  for (const [name, { donor, sources }] of carried) {
    const [old, variable] = [before.project.variables.get(name), after.project.variables.get(name) as PlacedVariable]
    if (!donor || !old || variable.area !== area) continue
    const table: Table = tables.get(old.area) ?? { moves: [], types: new Map(), steps: [] }
    const { moves, types, steps } = table
    const indexOf = (type: LeafType): number => types.get(type) ?? types.set(type, types.size).size - 1
    tables.set(old.area, table)
    pairLeaves(old.type, variable.type, (from, to) => {
      if (sources[to.at] === valueSource.owed || !mayConvert(from.type, to.type)) return
      const [fromAt, toAt] = [old.offset + from.at, variable.offset + to.at]
      if (isSameLeaf(from.type, to.type)) moves.push({ from: fromAt, to: toAt, length: sizeOf(to.type) })
      else steps.push(indexOf(from.type), fromAt, indexOf(to.type), toAt)
    })
  }
  return Array.from(tables, ([source, { moves, types, steps }]) => ({
    map: before.area(source).map,
    runs: runsOf(moves),
    types: [...types.keys()],
    steps: Int32Array.from(steps),
  }))
}

/** What each task of an online change takes over, by its area. */
export function handovers(before: DataSpace, after: DataSpace, change: ValueChange): (area: number) => Handover {
  const runsFor = carriedRuns(before.project.layout, after.project.layout, change.carried)
  const oldTasks = before.project.definition.tasks
  const newWires = after.project.wiresNewSince(before.project)
  return (area) => {
    const { name, trigger } = after.project.definition.tasks[area] as TaskDefinition
    const index = oldTasks.findIndex((task) => task.name === name)
    return {
      buffer: before.buffer,
      sources: runsFor(area).map(({ source, runs }) => ({ map: before.area(source).map, runs })),
      conversions: conversionsInto(area, before, after, change),
      newFeeds: feedsOf(newWires, area),
      namesake:
        index < 0
          ? undefined
          : { map: before.area(index).map, keepsRhythm: isDeepStrictEqual(oldTasks[index]?.trigger, trigger) },
    }
  }
}

/** The areas of the old tasks that pass an instance on to another task which runs already. */
export function donorsToOthers(before: DataSpace, after: DataSpace): Set<number> {
  const homes = new Map(
    before.project.definition.tasks.flatMap(({ instances }, area) =>
      instances.map(({ name }) => [name, area] as const),
    ),
  )
  return new Set(
    after.project.definition.tasks.flatMap(({ name, instances }) => {
      const own = before.project.definition.tasks.findIndex((task) => task.name === name)
      return own < 0 ? [] : instances.map((instance) => homes.get(instance.name) ?? own).filter((home) => home !== own)
    }),
  )
}
