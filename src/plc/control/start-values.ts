import type { StartKind } from '../../protocol/services/plc.ts'
import type { DataSpace } from '../data-space/data-space.ts'
import { isTimed } from '../tasks/watchdog.ts'
import type { RetainStore } from './retain-store.ts'

/** Gives a new space the values that this kind of start keeps. `atStop` is what the last orderly stop left. */
export function fillForStart(
  space: DataSpace,
  kind: StartKind,
  atStop: DataSpace | undefined,
  retained: RetainStore,
): void {
  const kept = kind === 'hot' ? atStop : undefined
  if (kept) space.carry(kept)
  else if (kind !== 'cold') retained.restore(space)
  const { layout, definition } = space.project
  for (const port of layout.ports) {
    const task = definition.tasks[port.area]
    // A timed task computes its outputs afresh at once. An event task may not run for days, so what it kept counts.
    if (task && !isTimed(task) && (kept ? kept.hasAuthor(port) : kind !== 'cold' && port.retain))
      space.markAuthored(port)
  }
  space.goLive()
}
