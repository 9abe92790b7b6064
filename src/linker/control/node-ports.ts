import type { ControlProject } from '../../ports/control-project.ts'
import { fullName, layOut, type Layout } from '../../ports/layout.ts'
import { PortDirectory, type PortRef } from '../../ports/port-directory.ts'
import type { ResourceRef } from '../../resources/resource.ts'
import type { Field, LinkContext } from '../part-linker.ts'
import { reporting } from './blocks.ts'
import { linkDevices } from './devices.ts'
import { type LinkedProgram, linkProgram } from './programs.ts'
import { linkTasks } from './tasks.ts'

/** The kinds that make up a node's control project. */
export const controlKinds = ['Program', 'Task', 'PortConnection', 'IoDevice'] as const

export interface NodePorts {
  /** All but its connectors. */
  project: ControlProject
  programs: LinkedProgram[]
  layout: Layout
  directory: PortDirectory
  /** Resources of the project that were left out as invalid. */
  invalid: ResourceRef[]
  /**
   * Follows a path, or reports `UnknownPort` against the field. Where another resource's mistake may be the cause it
   * reports nothing, so a part that gets `undefined` must go without content.
   */
  resolve(field: Field, path: string): PortRef | undefined
}

/** The ports and tasks of the node being linked. Call it as `await context.derive(nodePorts)`. */
export async function nodePorts(context: LinkContext): Promise<NodePorts> {
  const programs: LinkedProgram[] = []
  for (const program of context.all('Program')) programs.push(await linkProgram(context, program))
  const devices = linkDevices(context)
  const tasks = linkTasks(
    context,
    devices.map((device) => device.name),
  )

  const instances = tasks.flatMap((task) => task.instances)
  const used = new Set(instances.map((instance) => instance.program))
  const definitions = programs.flatMap(({ definition }) =>
    definition && used.has(definition.name) ? [definition] : [],
  )
  const project = { programs: definitions, tasks, devices, connectors: [] }
  const layout = layOut(project)
  const directory = new PortDirectory(layout.ports)

  const invalid = context.invalid.filter(({ kind }) => controlKinds.some((each) => each === kind))
  const whole = new Set(programs.filter((each) => each.hasAllPorts).map((each) => each.resource.metadata.name))
  const known = new Set([...instances, ...devices].map(({ name }) => name))
  const mayHideInstances = invalid.some(({ kind }) => kind !== 'Program' && kind !== 'PortConnection')
  const isInDoubt = (path: string): boolean =>
    instances.some(({ name, program }) => !whole.has(program) && path.startsWith(`${name}.`)) ||
    (mayHideInstances && ![...known].some((name) => path.startsWith(`${name}.`)))

  return {
    project,
    programs,
    layout,
    directory,
    invalid,
    resolve: (field, path) =>
      directory.find(path) ??
      (isInDoubt(fullName(path)) ? undefined : reporting(field, 'UnknownPort', () => directory.resolve(path))),
  }
}
