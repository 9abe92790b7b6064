import type { ControlProject } from '../../ports/control-project.ts'
import { controlPart, controlPartName } from '../../protocol/parts/control.ts'
import { refOf, type Resource } from '../../resources/resource.ts'
import { linkConnectors } from '../control/connectors.ts'
import { controlKinds, nodePorts, type NodePorts } from '../control/node-ports.ts'
import { lacksSource } from '../control/programs.ts'
import type { LinkContext, PartDraft } from '../part-linker.ts'

const maxTaskBytes = 8 * 1024 * 1024

function checkSizes(context: LinkContext, { project, layout }: NodePorts): void {
  project.tasks.forEach(({ resource }, index) => {
    if ((layout.areas[index]?.size ?? 0) <= maxTaskBytes) return
    const task = context.all('Task').find(({ metadata }) => metadata.name === resource)
    const message = 'the ports of these instances take more than 8 MiB; spread them over several tasks'
    if (task) context.specField(task).at('programs').error('Invalid', message)
  })
}

/** The whole control project is one part, so it changes whole or not at all. */
export default async function linkControl(context: LinkContext): Promise<PartDraft<ControlProject>[]> {
  const ports = await context.derive(nodePorts)
  const project = { ...ports.project, connectors: linkConnectors(context, ports) }
  checkSizes(context, ports)

  // An imported program that no task uses yet must not keep the others from running.
  const isSetAside = (resource: Resource): boolean =>
    resource.kind === 'Program' &&
    lacksSource(resource) &&
    !project.programs.some(({ name }) => name === resource.metadata.name)
  const resources = controlKinds.flatMap((kind): Resource[] => context.all(kind))
  const drafts = resources.filter(isSetAside).map((program): PartDraft<ControlProject> => {
    return { type: controlPart, name: `unused-${program.metadata.name}`, sources: [refOf(program)], content: undefined }
  })

  const sources = resources.filter((resource) => !isSetAside(resource)).map(refOf)
  if (sources.length + ports.invalid.length === 0) return drafts
  const content = project.programs.every(({ code }) => code !== undefined) ? project : undefined
  return [{ type: controlPart, name: controlPartName, sources, dependsOn: ports.invalid, content }, ...drafts]
}
