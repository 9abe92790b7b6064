import type { Value } from '../../ports/values.ts'
import { type DataSpace, type Patch, patchesOf } from '../data-space/data-space.ts'

/** By full path. They outlast an online change, and end at a stop or a start. */
export class Forces extends Map<string, Value> {
  /** Those that a space can take, whose ports then have an author. A force on a port that is gone ends. */
  patchesFor(space: DataSpace): Patch[] {
    return [...this].flatMap(([path, value]) => {
      try {
        const ref = space.project.directory.resolve(path)
        const patches = patchesOf(ref, value)
        space.markAuthored(ref.port)
        return patches
      } catch {
        this.delete(path)
        return []
      }
    })
  }
}
