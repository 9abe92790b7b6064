import type { TaskDefinition } from '../../ports/control-project.ts'
import { figure, phase, word } from '../data-space/area-map.ts'
import type { SharedArea } from '../data-space/shared-area.ts'

export const isTimed = ({ trigger }: TaskDefinition): boolean => trigger.kind === 'cyclic' || trigger.kind === 'idle'

/** Whether a cycle has not ended within the watchdog time of being due. Read the clock before the call. */
export function isOverdue(
  task: TaskDefinition,
  { words, figures }: SharedArea,
  isReleased: boolean,
  nowUs: number,
): boolean {
  if (task.watchdogUs === 0 || Atomics.load(words, word.phase) !== phase.running) return false
  const isWaited = (Atomics.load(words, word.busy) & 1) === 1 || (isReleased && isTimed(task))
  const due = figures[figure.due] ?? 0
  return isWaited && due > 0 && nowUs - due > task.watchdogUs
}
