import type { Model } from '../model.ts'
import type { Rig } from '../rig.ts'
import { checkDevices, checkEdgeNode, checkHealth } from './appearances.ts'
import { checkOutputs } from './outputs.ts'
import { checkRetained } from './retained.ts'
import { checkProject, checkState } from './state.ts'
import { checkUndelivered } from './undelivered.ts'

/** Throws unless the plant agrees with the model in everything. Causes come before their effects. */
export async function checkAll(model: Model, rig: Rig) {
  await checkProject(model, rig)
  await checkState(model, rig)
  await checkRetained(model, rig)
  checkOutputs(model, rig)
  checkUndelivered(model, rig, "the PLC's status", (await rig.status()).undelivered)
  await checkDevices(model, rig)
  await checkEdgeNode(model, rig)
  await checkHealth(model, rig)
}
