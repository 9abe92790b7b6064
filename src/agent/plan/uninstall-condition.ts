import type { NodeCondition } from '../../protocol/report.ts'
import type { PartSlot } from './part-slot.ts'

const mostNamed = 5
const longestCause = 300

/** It is on the node, since the resource is gone or no longer selects it. */
export function uninstallConditions(slots: Iterable<PartSlot>): NodeCondition[] {
  const failed = [...slots].filter(({ removalFailure }) => removalFailure)
  const [first] = failed
  if (!first) return []
  const causes = failed
    .slice(0, mostNamed)
    .map(({ key, removalFailure }) => `${key}: ${removalFailure?.message.slice(0, longestCause)}`)
  if (failed.length > mostNamed) causes.push(`and ${failed.length - mostNamed} more`)
  const message = `${causes.join('; ')}. The node keeps trying; to stop that, run "edgewright give-up ${first.key}"`
  return [{ type: 'UninstallFailed', status: 'True', reason: 'UninstallFailed', message }]
}
