import type { Block, PortDefinition, Variable } from './block.ts'
import type { ControlProject } from './control-project.ts'
import { esmDataType } from './esm-data.ts'
import { alignUp } from './types.ts'

export const defaultComponent = 'Arp.Plc.Eclr'
export const esmDataName = `${defaultComponent}/ESM_DATA`

/** Adds the default component to a name or path that has none. */
export function fullName(path: string): string {
  return path.includes('/') ? path : `${defaultComponent}/${path}`
}

export function shortName(path: string): string {
  return path.startsWith(`${defaultComponent}/`) ? path.slice(defaultComponent.length + 1) : path
}

/** Its name is full, and its offset counts from the start of its area. */
export interface PlacedVariable extends Variable {
  /** The index of its area. */
  area: number
}

export interface Port extends PortDefinition, PlacedVariable {
  /** `<component>/<instance>` of its program instance or device; empty for a system variable. */
  instance: string
  /** Absent for a device's port and for a system variable. */
  task?: string
}

/** Memory with one writer, which others see one whole cycle at a time. */
export interface Area {
  kind: 'task' | 'device' | 'system'
  name: string
  size: number
  blocks: { name: string; offset: number; block: Block }[]
}

export interface Layout {
  /** One for each task in the project's order, then one for each device, and last the system's. */
  areas: Area[]
  ports: Port[]
  hidden: PlacedVariable[]
}

function areaOf(kind: Area['kind'], name: string, members: { name: string; block: Block }[]): Area {
  let size = 0
  const blocks = members.map((member) => {
    const offset = size
    size = alignUp(size + member.block.size, 8)
    return { ...member, offset }
  })
  return { kind, name, size, blocks }
}

function systemBlock({ tasks }: ControlProject): Block {
  const type = esmDataType(Math.max(...tasks.map((task) => task.esm)))
  const port: PortDefinition = { name: esmDataName, type, offset: 0, direction: 'out', retain: false, expose: ['hmi'] }
  return { size: type.size, ports: [port], initial: '' }
}

/** Where everything lies. The linker and the node both derive it from the project. */
export function layOut(project: ControlProject): Layout {
  const programs = new Map(project.programs.map((program) => [program.name, program]))
  const instancesOf = (instances: ControlProject['tasks'][number]['instances']): { name: string; block: Block }[] =>
    instances.flatMap(({ name, program }) => {
      const block = programs.get(program)
      return block ? [{ name, block }] : []
    })
  const areas = [
    ...project.tasks.map((task) => areaOf('task', task.name, instancesOf(task.instances))),
    ...project.devices.map((device) => areaOf('device', device.name, [{ name: device.name, block: device }])),
    areaOf('system', '', [{ name: '', block: systemBlock(project) }]),
  ]

  const layout: Layout = { areas, ports: [], hidden: [] }
  areas.forEach(({ kind, name: owner, blocks }, area) => {
    for (const { name: instance, offset, block } of blocks) {
      const place = (variable: Variable): PlacedVariable => {
        const name = instance ? `${instance}.${variable.name}` : variable.name
        return { ...variable, name, area, offset: offset + variable.offset }
      }
      for (const variable of block.hidden ?? []) layout.hidden.push(place(variable))
      for (const port of block.ports) {
        layout.ports.push({ ...port, ...place(port), instance, ...(kind === 'task' && { task: owner }) })
      }
    }
  })
  return layout
}
