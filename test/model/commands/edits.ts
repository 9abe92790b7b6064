import { type Device, devicesOf, firstProject, hasControl, inputAddresses, inputsOf, instancesOf } from '../project.ts'
import { newDevice, newOutput, nodeOf, outputAddresses, outputsOf, programsOf, type Project } from '../project.ts'
import { setWires, sourceOf, type Task, tasksOf, wiresOf, witnesses } from '../project.ts'
import { dropLooseWires, edit } from './save.ts'
import type { Pick } from './step.ts'

const cycleTimesMs = [10, 30, 100, 250]

const others = <T>(choices: readonly T[], present: T | undefined) => choices.filter((each) => each !== present)
const otherName = (name: string) => (name.endsWith('x') ? name.slice(0, -1) : `${name}x`)
const freeAddresses = (all: number[], taken: { address: number }[]) =>
  all.filter((address) => !taken.some((each) => each.address === address))
const channelsOf = ({ inputs, outputs }: Device) => [...inputs, ...outputs]
const inputPaths = (project: Project) => inputsOf(project).map(({ path }) => path)

function wire(project: Project, from: string, to: string) {
  setWires(project, [...wiresOf(project).filter((each) => each.to !== to), { from, to }])
  return `${from} to ${to}`
}

/** Gives a device, an instance or a channel its other name, in the wires too. */
function rename(project: Project, named: { name: string }, owner = '') {
  const [before, after] = [owner + named.name, owner + otherName(named.name)]
  named.name = otherName(named.name)
  const renamed = (path: string) => (`${path}.`.startsWith(`${before}.`) ? after + path.slice(before.length) : path)
  const wires = wiresOf(project).map(({ from, to }) => ({ from: renamed(from), to: renamed(to) }))
  setWires(project, wires)
  return `rename ${before} to ${after}`
}

function addInstance(project: Project, pick: Pick, task: Task) {
  const isFree = (number: number) => !instancesOf(project).some(({ program }) => program === number)
  const { number } = pick(programsOf(project).filter((each) => isFree(each.number)))
  const name = `Inst${number}`
  task.instances.push({ name, program: number })
  const wires = [
    wire(project, pick(inputPaths(project)), `${name}.In`),
    wire(project, `${name}.Out`, pick(outputsOf(project)).path),
  ]
  return `${name}, wiring ${wires.join(' and ')}`
}

function remove(project: Project, resource: Task | Device) {
  delete project[Object.keys(project).find((name) => project[name] === resource)!]
  return `remove ${resource.name}`
}

const wireEdits = [
  edit(6, (project, pick) => {
    const { path } = pick(outputsOf(project))
    const sources = instancesOf(project).map(({ name }) => `${name}.Out`)
    return `wire ${wire(project, pick(others(sources, sourceOf(project, path))), path)}`
  }),
  edit(1, (project, pick) => {
    const { path } = pick(outputsOf(project))
    return `wire ${wire(project, pick(others(inputPaths(project), sourceOf(project, path))), path)}`
  }),
  edit(4, (project, pick) => {
    const path = `${pick(instancesOf(project)).name}.In`
    return `wire ${wire(project, pick(others(inputPaths(project), sourceOf(project, path))), path)}`
  }),
  edit(4, (project, pick) => {
    const removed = pick(wiresOf(project))
    setWires(project, others(wiresOf(project), removed))
    return `remove the wire from ${removed.from} to ${removed.to}`
  }),
]

const logicEdits = [
  edit(4, (project, pick) => {
    const program = pick(programsOf(project))
    return `change p${program.number} to version ${++program.version}`
  }),
  edit(2, (project, pick) => {
    const task = pick(tasksOf(project))
    return `add to ${task.name} the instance ${addInstance(project, pick, task)}`
  }),
  edit(1, (project, pick) => {
    const task = pick(tasksOf(project))
    const removed = pick(task.instances)
    task.instances = others(task.instances, removed)
    return `remove ${removed.name}`
  }),
  edit(1, (project, pick) => rename(project, pick(instancesOf(project)))),
  edit(1, (project, pick) => {
    const from = pick(tasksOf(project))
    const [moved, to] = [pick(from.instances), pick(others(tasksOf(project), from))]
    from.instances = others(from.instances, moved)
    to.instances.push(moved)
    return `move ${moved.name} to ${to.name}`
  }),
  edit(2, (project, pick) => {
    const name = pick(['task0', 'task1', 'task2'].filter((each) => !project[each]))
    const task: Task = (project[name] = { kind: 'Task', name, cycleMs: pick(cycleTimesMs), instances: [] })
    return `add ${name} at ${task.cycleMs} ms with ${addInstance(project, pick, task)}`
  }),
  edit(1, (project, pick) => remove(project, pick(tasksOf(project)))),
  edit(1, (project, pick) => rename(project, pick(tasksOf(project)))),
  edit(1, (project, pick) => {
    const task = pick(tasksOf(project))
    return `run ${task.name} every ${(task.cycleMs = pick(others(cycleTimesMs, task.cycleMs)))} ms`
  }),
]

const deviceEdits = [
  edit(2, (project, pick, { step }) => {
    const device = pick(devicesOf(project))
    const output = newOutput(device.witness, pick(freeAddresses(outputAddresses, device.outputs)), step + 1)
    if (device.outputs.some(({ name }) => name.startsWith(output.name))) return
    device.outputs.push(output)
    return `add ${device.name}.${output.name}`
  }),
  edit(2, (project, pick) => {
    const device = pick(devicesOf(project))
    const address = pick(freeAddresses(inputAddresses, device.inputs))
    device.inputs.push({ name: `I${address}`, address })
    return `add an input, wiring ${wire(project, `${device.name}.I${address}`, `${pick(instancesOf(project)).name}.In`)}`
  }),
  edit(3, (project, pick) => {
    const device = pick(devicesOf(project).filter((each) => channelsOf(each).length > 1))
    const removed = pick(channelsOf(device))
    device.inputs = others(device.inputs, removed)
    device.outputs = device.outputs.filter((each) => each !== removed)
    return `remove ${device.name}.${removed.name}`
  }),
  edit(1, (project, pick) => {
    const device = pick(devicesOf(project))
    return rename(project, pick(channelsOf(device)), `${device.name}.`)
  }),
  edit(1, (project, pick) => {
    const { device, channel, path } = pick(outputsOf(project))
    return `move ${path} to register ${(channel.address = pick(freeAddresses(outputAddresses, device.outputs)))}`
  }),
  edit(1, (project, pick, { step }) => {
    const { device, channel, path } = pick(outputsOf(project))
    channel.safeValue = newOutput(device.witness, channel.address, step + 1).safeValue
    return `give ${path} the safe value ${channel.safeValue}`
  }),
  edit(3, (project, pick, { step }) => {
    const witness = pick(witnesses.filter((each) => !project[`dev${each}`]))
    const { name } = (project[`dev${witness}`] = newDevice(witness, step + 1))
    const instance = pick(instancesOf(project)).name
    const wires = [wire(project, `${name}.I0`, `${instance}.In`), wire(project, `${instance}.Out`, `${name}.Q10`)]
    return `add ${name}, wiring ${wires.join(' and ')}`
  }),
  edit(2, (project, pick) => remove(project, pick(devicesOf(project)))),
  edit(1, (project, pick) => rename(project, pick(devicesOf(project)))),
  edit(1, (project, pick) => {
    const device = pick(devicesOf(project))
    return `poll ${device.name} every ${(device.pollMs = pick(others([10, 20, 50, 200], device.pollMs)))} ms`
  }),
  edit(1, (project, pick) => {
    const device = pick(devicesOf(project))
    return `set onLinkLoss of ${device.name} to ${(device.onLinkLoss = device.onLinkLoss === 'hold' ? 'zero' : 'hold')}`
  }),
]

// The EdgeNode stays once it is declared, since deleting it revokes the node.
const wholeProjectEdits = [
  edit(1, (project) => {
    if (!hasControl(project)) return
    for (const name of Object.keys(project)) if (name !== 'local') delete project[name]
    return 'delete everything'
  }),
  edit(20, (project, _pick, { step }) => {
    if (hasControl(project)) return
    Object.assign(project, firstProject(step + 1))
    return 'declare the first project again'
  }),
  edit(3, () => 'save the files unchanged'),
  edit(2, (project, pick, { step }) => {
    const name = pick(Object.keys(project))
    project[name].note = `step ${step + 1}`
    return `annotate ${name}`
  }),
  edit(3, (project, pick) => {
    const retainInterval = pick(others(['500ms', '2s'], nodeOf(project)?.retainInterval))
    project.local = { ...nodeOf(project), kind: 'EdgeNode', retainInterval }
    return `declare plc.retainInterval ${retainInterval}`
  }),
  edit(3, (project, pick) => {
    const state = pick(others(['Running', 'Stopped', undefined] as const, nodeOf(project)?.state))
    project.local = { ...nodeOf(project), kind: 'EdgeNode', state }
    return state ? `declare plc.state ${state}` : 'declare plc.state no more'
  }),
  // Files that say Stopped stop the PLC at every save, so a sequence would otherwise see little else.
  edit(8, (project) => {
    const node = nodeOf(project)
    if (node?.state === 'Stopped') return `declare plc.state ${(node.state = 'Running')}`
  }),
]

const singleEdits = [...wireEdits, ...logicEdits, ...deviceEdits]

const commits = [
  edit(14, (project, pick, model) => {
    const texts = [1, 2, 3].map(() => {
      const text = pick(singleEdits).make(project, pick, model)
      dropLooseWires(project)
      return text
    })
    return texts.every(Boolean) && `in one commit: ${texts.join('; ')}`
  }),
  edit(3, (project) => programsOf(project).map((program) => program.version++).length > 0 && 'change every Program'),
  edit(12, (project, pick, { history }) => {
    const back = pick([1, 1, 2, 3].filter((each) => each <= history.length))
    for (const name of Object.keys(project)) if (name !== 'local') delete project[name]
    Object.assign(project, structuredClone(history.at(-back)))
    return `revert the last ${back} of the changes to the control project`
  }),
]

export const edits = [...singleEdits, ...commits, ...wholeProjectEdits]
