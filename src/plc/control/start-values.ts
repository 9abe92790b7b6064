import type { StartKind } from '../../protocol/services/plc.ts'
import type { DataSpace } from '../data-space/data-space.ts'
import { patchesFor, type RetainStore } from '../retained/retain-store.ts'
import { isTimed } from '../tasks/watchdog.ts'

export interface Start {
  kind: StartKind
  /** A cold start that someone has ordered. One that happens by itself finds nothing to erase. */
  erases?: boolean
}

/** Gives a new space the values that this kind of start keeps. `atStop` is what the last orderly stop left. */
export function fillForStart(
  space: DataSpace,
  { kind, erases }: Start,
  atStop: DataSpace | undefined,
  retained: RetainStore,
): void {
  const kept = kind === 'hot' ? atStop : undefined
  if (erases) retained.erase()
  if (kept) space.carry(kept)
  else retained.forgetVolatile()
  const values = retained.moveTo(space).held.values()
  for (const patch of patchesFor(
    space.project,
    values.filter(({ retain }) => retain),
  ))
    space.patch(patch)
  const { layout, definition } = space.project
  for (const port of layout.ports) {
    const task = definition.tasks[port.area]
    // A timed task computes its outputs afresh at once. An event task may not run for days, so what it kept counts.
    if (task && !isTimed(task) && (kept ? kept.hasAuthor(port) : kind !== 'cold' && port.retain))
      space.markAuthored(port)
  }
  space.goLive()
}
