import type { DataSpace, LoadedProject } from '../data-space/data-space.ts'
import type { Wire } from '../data-space/wiring.ts'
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

/** These instances, and all that lie along the wires from them in one direction. */
function reachedFrom(
  instances: readonly string[],
  wires: readonly Wire[],
  from: keyof Wire,
  to: keyof Wire,
): Set<string> {
  const byInstance = Map.groupBy(
    wires.filter(({ start, end }) => start.port.task !== undefined && end.port.task !== undefined),
    (wire) => wire[from].port.instance,
  )
  const reached = new Set(instances)
  for (const instance of reached) for (const wire of byInstance.get(instance) ?? []) reached.add(wire[to].port.instance)
  return reached
}

/**
 * Tells the wires whose value has yet to be computed. In a change those are also the ones on a way from one new wire to
 * another, since what they carry was computed without the first, and must not reach the second.
 */
function uncomputedIn(space: DataSpace, before: LoadedProject | undefined): (wire: Wire) => boolean {
  const { wires } = space.project
  const added = before ? space.project.wiresNewSince(before) : []
  const [starts, ends] = (['start', 'end'] as const).map((side) => added.map((wire) => wire[side].port.instance))
  const outdated = reachedFrom(ends ?? [], wires, 'start', 'end')
  const leadsToAdded = reachedFrom(starts ?? [], wires, 'end', 'start')
  const isAdded = new Set(added)
  return (wire) =>
    !space.hasAuthor(wire.start.port) ||
    (outdated.has(wire.start.port.instance) && (isAdded.has(wire) || leadsToAdded.has(wire.end.port.instance)))
}

/**
 * By instance, the tasks that must have finished a cycle before it runs. Without this, a task that scales a sensor
 * could be overtaken by the task that acts on the result, which would then see a zero that no device sent.
 * Where tasks feed each other, the one nearer to the device goes first, so nothing waits in a circle.
 */
export function awaitedTasks(space: DataSpace, before: LoadedProject | undefined): Map<string, Set<number>> {
  const { project } = space
  const isUncomputed = uncomputedIn(space, before)
  const { tasks, devices } = project.definition
  const intoTasks = project.wires.filter(({ end }) => end.port.area < tasks.length)
  const readers = new Map<number, Set<number>>()
  for (const { start, end } of intoTasks)
    readers.set(start.port.area, (readers.get(start.port.area) ?? new Set<number>()).add(end.port.area))
  const real = devices.flatMap(({ isSimulated }, index) => (isSimulated ? [] : [tasks.length + index]))
  const fromField = distancesFrom(real, readers)
  const open = Map.groupBy(
    intoTasks.filter(
      (wire) => wire.start.port.area < tasks.length && fromField.has(wire.start.port.area) && isUncomputed(wire),
    ),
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
