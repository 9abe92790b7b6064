import { errorMessage } from '../../resources/error-message.ts'
import { formatRef } from '../../resources/resource.ts'
import type { NodeView } from '../site/assess-resources.ts'
import type { Verdict } from '../status/conditions.ts'
import { rolloutAnnotations } from './annotations.ts'
import type { Rollout } from './progress.ts'
import { isInWindow } from './waves.ts'

const waiting = (reason: string, message: string): Verdict => ({ state: 'Waiting', reason, message })

/** Why no further node may begin now. */
export function obstacleTo({ metadata, spec }: Rollout, nodes: readonly NodeView[]): Verdict | undefined {
  let isOpen: boolean
  try {
    isOpen = isInWindow(spec)
  } catch (error) {
    const message = `spec.maintenanceWindows: ${errorMessage(error)}; name a zone such as Europe/Berlin`
    return { state: 'Stalled', reason: 'Invalid', message }
  }
  if (spec.suspend) return waiting('Suspended', 'spec.suspend is set')
  if (metadata.annotations?.[rolloutAnnotations.paused] !== undefined)
    return waiting('Suspended', 'it is paused; "edgewright rollout resume" goes on')
  for (const profile of new Set(nodes.map((node) => node.profile))) {
    const held = profile.linked.parts.find(({ part }) => !part)
    const culprit = held && (held.heldBy[0]?.resource ?? held.sources[0] ?? held)
    if (culprit) return waiting('DependencyFailed', `${formatRef(culprit)} is not ready to be rolled out`)
  }
  return isOpen ? undefined : waiting('OutsideWindow', 'it waits for a maintenance window')
}
