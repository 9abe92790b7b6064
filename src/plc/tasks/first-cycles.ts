import type { Port } from '../../protocol/ports/layout.ts'
import type { LoadedProject } from '../data-space/data-space.ts'
import { isTimed } from './watchdog.ts'

/** How many wires lie between each area that these lead to and the nearest of them. */
function distancesFrom(
  sources: readonly number[],
  readers: ReadonlyMap<number, ReadonlySet<number>>,
): Map<number, number> {
  const distances = new Map(sources.map((area) => [area, 0]))
  for (const [area, distance] of distances)
    for (const reader of readers.get(area) ?? []) if (!distances.has(reader)) distances.set(reader, distance + 1)
  return distances
}

/**
 * By instance, the tasks that must have finished a cycle before it runs. Without this, a task that scales a sensor
 * could be overtaken by the task that acts on the result, which would then see a zero that no device sent.
 * Where tasks feed each other, the one nearer to the device goes first, so nothing waits in a circle.
 */
export function awaitedTasks(project: LoadedProject, hasAuthor: (port: Port) => boolean): Map<string, Set<number>> {
  const { tasks, devices } = project.definition
  const intoTasks = project.wires.filter(({ end }) => end.port.area < tasks.length)
  const readers = new Map<number, Set<number>>()
  for (const { start, end } of intoTasks)
    readers.set(start.port.area, (readers.get(start.port.area) ?? new Set<number>()).add(end.port.area))
  const real = devices.flatMap(({ isSimulated }, index) => (isSimulated ? [] : [tasks.length + index]))
  const fromField = distancesFrom(real, readers)
  const open = Map.groupBy(
    intoTasks.filter(({ start: { port } }) => port.area < tasks.length && fromField.has(port.area) && !hasAuthor(port)),
    ({ end }) => end.port.instance,
  )

  const awaited = new Map<string, Set<number>>()
  tasks.forEach((task, area) => {
    const downstream = distancesFrom([area], readers)
    const goesFirst = (source: number): boolean =>
      isTimed(tasks[source] ?? task) &&
      (!downstream.has(source) || (fromField.get(source) ?? 0) < (fromField.get(area) ?? 0))
    for (const { name } of isTimed(task) ? task.instances : []) {
      const sources = (open.get(name) ?? []).flatMap(({ start: { port } }) =>
        port.area === area ? [...(awaited.get(port.instance) ?? [])] : goesFirst(port.area) ? [port.area] : [],
      )
      if (sources.length > 0) awaited.set(name, new Set(sources))
    }
  })
  return awaited
}
