import { changeValues } from '../../ports/variables/value-change.ts'
import { previewOf, type ValuePreview } from '../../ports/variables/value-effects.ts'
import type { ImportOutcome, RetainedExport } from '../../ports/variables/value-records.ts'
import type { Declared } from '../../ports/variables/variables.ts'
import { CodedError } from '../../resources/coded-error.ts'
import type { Controller } from '../control/controller.ts'
import { patchesFor } from './retain-store.ts'
import { planImport } from './value-import.ts'

export function previewValues({ retained, state }: Controller, variables: readonly Declared[]): ValuePreview {
  const { held: all, kept } = retained.current()
  // After a fault a change makes a warm start, which keeps nothing else in any case.
  const held = state === 'Faulted' ? new Map(all.entries().filter(([, { retain }]) => retain)) : all
  return previewOf(held, variables, changeValues({ held, kept }, variables, Date.now()), true)
}

/** Resolves once the values are in the variables, and on disk. */
export async function importValues(controller: Controller, exported: RetainedExport): Promise<ImportOutcome> {
  const { retained } = controller
  const { taken, notTaken } = await controller.inTurn(async () => {
    const project = controller.space?.project
    const plan = planImport(retained.current(), exported, project?.declared)
    if (project) await controller.deliver('write', patchesFor(project, plan.held))
    retained.replace(plan)
    return plan
  })
  await controller.save()
  if (retained.hasFailed)
    throw new CodedError(
      'Conflict',
      'the retained values were taken, but cannot be stored; free some space on the node',
    )
  return { taken, notTaken }
}
