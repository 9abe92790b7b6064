import { RpcError } from '../../protocol/service.ts'
import type { ImportOutcome, RetainedExport } from '../../protocol/values/value-records.ts'
import type { Controller } from '../control/controller.ts'
import { patchesFor } from './retain-store.ts'
import { planImport } from './value-import.ts'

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
  if (retained.problem && !retained.wasLost) throw new RpcError('Conflict', retained.problem)
  return { taken, notTaken }
}
