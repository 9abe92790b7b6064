import { safeValue } from './values.ts'

export const witnesses = [0, 1, 2]
export const inputAddresses = [0, 1]
/** Neighbours may travel in one request, and the last cannot. */
export const outputAddresses = [10, 11, 12, 20]
export const programNumbers = [1, 2, 3, 4]

export interface Channel {
  name: string
  address: number
}

export interface Output extends Channel {
  safeValue: number
}

export interface Device {
  kind: 'IoDevice'
  name: string
  witness: number
  pollMs: number
  onLinkLoss: 'hold' | 'zero'
  inputs: Channel[]
  outputs: Output[]
}

/** No two instances share a Program, so that a value names its instance. */
export interface Instance {
  name: string
  program: number
}

export interface Task {
  kind: 'Task'
  name: string
  cycleMs: number
  instances: Instance[]
}

export interface Program {
  kind: 'Program'
  number: number
  version: number
}

export interface Wire {
  from: string
  to: string
}

export interface Wiring {
  kind: 'PortConnection'
  wires: Wire[]
}

export interface Node {
  kind: 'EdgeNode'
  state?: 'Running' | 'Stopped'
  retainInterval?: string
}

export type Resource = (Device | Task | Program | Wiring | Node) & { note?: string }

/** What the files declare, by `metadata.name`. */
export type Project = Record<string, Resource>

const all = <R extends Resource>(project: Project, kind: R['kind']) =>
  Object.values(project).filter((each) => each.kind === kind) as R[]

export const devicesOf = (project: Project) => all<Device>(project, 'IoDevice')
export const tasksOf = (project: Project) => all<Task>(project, 'Task')
export const programsOf = (project: Project) => all<Program>(project, 'Program')
export const nodeOf = (project: Project) => all<Node>(project, 'EdgeNode').at(0)
export const wiresOf = (project: Project) => all<Wiring>(project, 'PortConnection').flatMap(({ wires }) => wires)
export const instancesOf = (project: Project) => tasksOf(project).flatMap(({ instances }) => instances)
export const sourceOf = (project: Project, path: string) => wiresOf(project).find(({ to }) => to === path)?.from
export const hasControl = (project: Project) => Object.values(project).some(({ kind }) => kind !== 'EdgeNode')

export const inputsOf = (project: Project) =>
  devicesOf(project).flatMap((device) =>
    device.inputs.map((channel) => ({ device, channel, path: `${device.name}.${channel.name}` })),
  )

export const outputsOf = (project: Project) =>
  devicesOf(project).flatMap((device) =>
    device.outputs.map((channel) => ({ device, channel, path: `${device.name}.${channel.name}` })),
  )

export function setWires(project: Project, wires: Wire[]) {
  if (wires.length === 0) delete project.wires
  else project.wires = { ...project.wires, kind: 'PortConnection', wires }
}

/** Whether both ends of a wire exist. */
export function isWhole(project: Project, { from, to }: Wire) {
  const ports = instancesOf(project).flatMap(({ name }) => [`${name}.In`, `${name}.Out`])
  ports.push(...[...inputsOf(project), ...outputsOf(project)].map(({ path }) => path))
  return ports.includes(from) && ports.includes(to)
}

/** What the PLC is given. Notes, the EdgeNode and Programs without an instance are no part of it. */
export function controlOf(project: Project) {
  const isUsed = (each: Resource) =>
    each.kind === 'Program'
      ? instancesOf(project).some(({ program }) => program === each.number)
      : each.kind !== 'EdgeNode'
  const used = Object.entries(project).filter(([, each]) => isUsed(each))
  return hasControl(project) && Object.fromEntries(used.map(([name, { note: _note, ...each }]) => [name, each]))
}

/** The type of a Program's retained port changes with its version. */
export const retainedTypeOf = ({ version }: Program) => ['INT', 'DINT', 'SINT', 'LREAL'][version % 4]

export const holdsAnyValue = (project: Project, { program }: Instance) =>
  retainedTypeOf(project[`p${program}`] as Program) !== 'SINT'

export function newOutput(witness: number, address: number, step: number): Output {
  const terminal = witness * outputAddresses.length + outputAddresses.indexOf(address)
  return { name: `Q${address}`, address, safeValue: safeValue(10 * step + terminal) }
}

export function newDevice(witness: number, step: number): Device {
  return {
    kind: 'IoDevice',
    name: `dev${witness}`,
    witness,
    pollMs: witness === 1 ? 50 : 20,
    onLinkLoss: witness === 1 ? 'hold' : 'zero',
    inputs: [{ name: 'I0', address: 0 }],
    outputs: [10, 11, 20].map((address) => newOutput(witness, address, step)),
  }
}

/** Two devices and two tasks, with a wire within each device, one across, and outputs without a wire. */
export function firstProject(step: number): Project {
  const project: Project = {
    ...Object.fromEntries(programNumbers.map((number) => [`p${number}`, { kind: 'Program', number, version: 0 }])),
    dev0: newDevice(0, step),
    dev1: newDevice(1, step),
    task0: { kind: 'Task', name: 'task0', cycleMs: 10, instances: [{ name: 'Inst1', program: 1 }] },
    task1: { kind: 'Task', name: 'task1', cycleMs: 100, instances: [{ name: 'Inst2', program: 2 }] },
  }
  setWires(project, [
    { from: 'dev0.I0', to: 'Inst1.In' },
    { from: 'dev1.I0', to: 'Inst2.In' },
    { from: 'Inst1.Out', to: 'dev0.Q10' },
    { from: 'Inst2.Out', to: 'dev0.Q20' },
    { from: 'Inst1.Out', to: 'dev1.Q10' },
    { from: 'Inst2.Out', to: 'dev1.Q11' },
  ])
  return project
}
