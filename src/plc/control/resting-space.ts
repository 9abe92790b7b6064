import type { ValueChange } from '../../ports/variables/value-change.ts'
import { DataSpace, patchesOf } from '../data-space/data-space.ts'
import { patchesFor } from '../retained/retain-store.ts'

/** A copy of what the tasks last published. A task that was cut off has left half a cycle in the original. */
export function publishedCopy(space: DataSpace): DataSpace {
  const copy = new DataSpace(space.project)
  copy.carry(space)
  copy.carryAuthors(space)
  copy.inputs = space.inputs
  copy.areas.forEach(({ figures }, index) => figures.set(space.area(index).figures))
  copy.goLive()
  return copy
}

/** Takes the values of a PLC at rest into the space of another project. */
export function carriedInto(space: DataSpace, before: DataSpace | undefined, change: ValueChange): DataSpace {
  if (before) {
    space.carry(before)
    space.carryAuthors(before)
  }
  const values = change.held.values().filter(({ name, retain }) => retain || change.carried.has(name))
  for (const patch of patchesFor(space.project, values)) space.patch(patch)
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
