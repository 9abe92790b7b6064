import { isDeepStrictEqual } from 'node:util'
import type { TaskDefinition } from '../../protocol/parts/control.ts'
import type { DataSpace } from '../data-space/data-space.ts'
import { carriedRuns, feedsOf } from '../data-space/wiring.ts'
import type { Handover } from './task-loop.ts'

/** What each task of an online change takes over, by its area. */
export function handovers(before: DataSpace, after: DataSpace): (area: number) => Handover {
  const runsFor = carriedRuns(before.project.layout, after.project.layout)
  const oldTasks = before.project.definition.tasks
  const newWires = after.project.wiresNewSince(before.project)
  return (area) => {
    const { name, trigger } = after.project.definition.tasks[area] as TaskDefinition
    const index = oldTasks.findIndex((task) => task.name === name)
    return {
      buffer: before.buffer,
      sources: runsFor(area).map(({ source, runs }) => ({ map: before.area(source).map, runs })),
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
