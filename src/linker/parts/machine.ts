import { machinePart, type MachineContent } from '../../protocol/parts/machine.ts'
import { refOf, type Resource } from '../../resources/resource.ts'
import type { LinkContext, PartDraft, PartLinker } from '../part-linker.ts'
import { linkCode } from '../workloads/link-code.ts'
import { linkGrants, linkLimits } from '../workloads/link-grants.ts'
import { secretValues } from '../workloads/secret-values.ts'

async function linkMachine(context: LinkContext, machine: Resource<'Machine'>): Promise<PartDraft<MachineContent>> {
  const { spec, metadata } = machine
  const field = context.specField(machine)
  const code = await linkCode(context, field, spec)
  const environments = Object.entries(spec.environments).map(([name, { variables = {}, secrets }]) => {
    return [name, { variables, secrets: secretValues(field.at('environments', name, 'secrets'), secrets) }] as const
  })
  const settings = {
    uid: metadata.uid,
    environments: Object.fromEntries(environments),
    permissions: spec.permissions ?? [],
    grants: linkGrants(field, spec),
    limits: linkLimits(field.at('limits'), spec.limits),
    blobMb: spec.limits.blobMb,
    storageMb: spec.limits.storageMb,
    deletionPolicy: spec.deletionPolicy,
  }
  return { type: machinePart, name: metadata.name, sources: [refOf(machine)], content: code && { code, ...settings } }
}

const linkMachines: PartLinker<MachineContent> = async (context) => {
  const drafts = []
  // In turn, so that diagnostics keep one order.
  for (const machine of context.all('Machine')) drafts.push(await linkMachine(context, machine))
  return drafts
}

export default linkMachines
