import { DataSpace, type LoadedProject, patchesOf } from '../data-space/data-space.ts'
import type { RetainStore } from './retain-store.ts'

/** A copy of what the tasks last published. A task that was cut off has left half a cycle in the original. */
export function publishedCopy(space: DataSpace): DataSpace {
  const copy = new DataSpace(space.project)
  copy.carry(space)
  copy.carryAuthors(space)
  copy.areas.forEach(({ figures }, index) => figures.set(space.area(index).figures))
  copy.goLive()
  return copy
}

/** The values of a PLC at rest, taken into another project. */
export function carriedInto(project: LoadedProject, before: DataSpace | undefined, retained: RetainStore): DataSpace {
  const space = new DataSpace(project)
  retained.restore(space)
  if (before) {
    space.carry(before)
    space.carryAuthors(before)
  }
  space.goLive()
  return space
}

export function withSafeValues(space: DataSpace): DataSpace {
  for (const port of space.project.layout.ports) {
    if (port.safeValue === undefined) continue
    for (const patch of patchesOf({ path: port.name, port, type: port.type, offset: port.offset }, port.safeValue))
      space.patch(patch)
  }
  space.goLive()
  return space
}
