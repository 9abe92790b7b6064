import { defaultComponent, fullName } from '../../ports/layout.ts'
import { type DataType, formatType, type StructType } from '../../ports/types.ts'
import type { XmlElement } from '../xml/element.ts'
import { durationIn, leaveOutUnless, numberIn } from './attribute-values.ts'
import { annotations, eventNames, globalsInstance, guessedPort, isFieldbus } from './conventions.ts'
import type { ImportedResources } from './imported-resources.ts'
import type { Instance, Instances } from './instances.ts'
import type { ImportedPort, PortHolder } from './metadata.ts'
import type { Sources } from './read-sources.ts'

interface ImportedTask {
  spec: Record<string, unknown>
  origin: XmlElement
  isStandIn?: true
}

const fieldbusNames = { Axl: 'Axioline', Pn: 'PROFINET', Ib: 'INTERBUS', Ethernet: 'EtherNet/IP' }

function triggerOf(element: XmlElement): object | undefined {
  const eventName = element.attribute('eventName')?.trim()
  if (element.name === 'CyclicTask') return { cycleTime: durationIn(element, 'cycleTime', 'ns') }
  if (element.name === 'IdleTask') return { idle: true }
  if (!eventName) return undefined
  const systemEvent = Object.entries(eventNames).find(([, name]) => name === eventName)?.[0]
  if (!systemEvent && element.name === 'PreDefinedEventTask')
    element.remark(`a node never raises ${eventName} by itself; it has become a user event`, 'eventName')
  return systemEvent ? { systemEvent } : { userEvent: eventName }
}

function readTasks(roots: readonly XmlElement[]): Map<string, ImportedTask> {
  const tasks = new Map<string, ImportedTask>()
  for (const origin of roots.flatMap((root) => root.all('Tasks', '*'))) {
    const [name, trigger] = [origin.attribute('name'), triggerOf(origin)]
    if (!name || !trigger || tasks.has(name)) {
      origin.leaveOut(name && trigger ? 'an earlier task has its name' : 'it has no name, or is of an unknown sort')
      continue
    }
    leaveOutUnless(origin, 'stackSize', '0', 'the stack of a task has a fixed size')
    leaveOutUnless(origin, 'confirmed', 'false', 'whoever raises an event does not wait for its task')
    const threshold = durationIn(origin, 'executionTimeThreshold', 'ns')
    const spec = {
      ...trigger,
      priority: numberIn(origin, 'priority'),
      watchdogTime: durationIn(origin, 'watchdogTime', 'ns') ?? '0s',
      executionTimeThreshold: threshold === '0s' ? undefined : threshold,
    }
    tasks.set(name, { spec, origin })
  }
  for (const relation of roots.flatMap((root) => root.all('EsmTaskRelations', 'EsmTaskRelation'))) {
    const task = tasks.get(relation.attribute('taskName') ?? '')
    const [, esm] = /^ESM(\d+)$/i.exec(relation.attribute('esmName')?.trim() ?? '') ?? []
    if (task && esm && !task.spec.esm) task.spec.esm = Number(esm)
    else relation.leaveOut('it names no task or no ESM of these files, or its task has an ESM already')
  }
  return tasks
}

function assignInstances(sources: Sources, instances: Instances, tasks: ReadonlyMap<string, ImportedTask>): void {
  function assign(relation: XmlElement, instance: Instance | undefined, order: number): void {
    const name = relation.attribute('taskName') ?? ''
    if (instance && !instance.task && tasks.has(name)) instance.task = { name, order }
    else relation.leaveOut('these files lack its task or its instance, or that has a task already')
  }
  for (const relation of sources
    .ofSchema('esmconfig')
    .flatMap(({ root }) => root.all('TaskProgramRelations', 'TaskProgramRelation')))
    assign(
      relation,
      instances.find(fullName(relation.attribute('programName')?.trim() ?? '')),
      Number(relation.attribute('order')) || 0,
    )
  for (const relation of sources
    .ofSchema('gdsconfig')
    .flatMap(({ root }) => root.all('ComponentTaskRelations', 'ComponentTaskRelation')))
    assign(relation, instances.find(`${relation.attribute('componentName')}/${globalsInstance}`), -1)
}

/** Each comes after those that it uses. */
function structsIn(type: DataType, found: Map<string, StructType>): void {
  if (type.kind === 'array') structsIn(type.element, found)
  if (type.kind !== 'struct' || found.has(type.name)) return
  for (const member of type.members) structsIn(member.type, found)
  found.set(type.name, type)
}

function addProgram(
  holder: PortHolder,
  user: Instance | undefined,
  instances: Instances,
  resources: ImportedResources,
): string {
  const component = instances.components.get(user?.component ?? '')
  const ownName = holder.name === defaultComponent ? '' : holder.name
  const name = resources.nameFor('Program', holder.isGlobals ? `${ownName} globals` : holder.name)
  const structs = new Map<string, StructType>()
  const ports = Array.from(
    holder.ports.values(),
    ({ name: port, type, direction, initial, retain, expose, isGuessed, origin }) => {
      structsIn(type, structs)
      return resources.from(origin, {
        name: port,
        type: formatType(type),
        direction,
        initial,
        retain,
        expose,
        description: isGuessed && guessedPort,
      })
    },
  )
  const types = Array.from(structs.values(), (struct) => ({
    name: struct.name,
    members: struct.members.map((member) => ({ name: member.name, type: formatType(member.type) })),
  }))
  const noted = {
    [annotations.name]: holder.isGlobals ? undefined : holder.name,
    [annotations.globals]: holder.isGlobals ? 'true' : undefined,
    [annotations.library]: component?.library ?? holder.library,
    [annotations.componentType]: component?.type ?? holder.componentType,
    [annotations.binaryPath]: component?.binaryPath,
    [annotations.loader]: component?.isAcf ? 'acf' : undefined,
  }
  holder.origin.remark(
    `left out the code of ${holder.name}, which is compiled: Program/${name} is not Ready until it has source`,
  )
  resources.add('Program', { name, annotations: noted }, { sourceMissing: true, types, ports }, holder.origin)
  return name
}

function addDevice({ component, name, holder, origin }: Instance, resources: ImportedResources): void {
  const bus = Object.entries(fieldbusNames).find(([short]) => component.includes(`.${short}`))?.[1]
  const channelOf = ({ name: port, type, direction, expose, origin: from }: ImportedPort): object =>
    resources.from(from, {
      name: port,
      type: formatType(type),
      direction: direction === 'in' ? 'output' : 'input',
      expose,
    })
  const resource = resources.nameFor('IoDevice', `${component.slice('Arp.Io.'.length)} ${name}`)
  origin.remark(
    `${component}/${name} has become the simulated IoDevice/${resource}; give it a driver to reach the field`,
  )
  const spec = {
    name,
    component,
    simulated: { standsFor: bus ?? component },
    channels: Array.from(holder.ports.values(), channelOf),
  }
  resources.add('IoDevice', { name: resource }, spec, origin)
}

/** PLCnext updates globals every 50 ms. Here every port needs a task. */
function giveStandInTask(instance: Instance, tasks: Map<string, ImportedTask>): void {
  const { origin, holder } = instance
  const name = holder.isGlobals ? globalsInstance : 'Unassigned'
  if (!tasks.has(name))
    tasks.set(name, { spec: { cycleTime: holder.isGlobals ? '50ms' : '100ms', priority: 15 }, origin, isStandIn: true })
  origin.remark(`no task of these files runs ${instance.component}/${instance.name}; it is in the Task ${name}`)
  instance.task = { name, order: 0 }
}

/** Programs, Tasks and simulated IoDevices. Call it once all ports are known. */
export function importControl(sources: Sources, instances: Instances, resources: ImportedResources): void {
  const tasks = readTasks(sources.ofSchema('esmconfig').map(({ root }) => root))
  assignInstances(sources, instances, tasks)
  for (const instance of instances.all.filter(({ task }) => !task)) {
    if (isFieldbus(instance.component)) addDevice(instance, resources)
    else if (instance.isUsed) giveStandInTask(instance, tasks)
    else instance.origin.leaveOut('no task runs this instance')
  }
  const running = instances.all.filter(({ task }) => task)
  instances.leaveOutUnused(running)
  const holders = instances.holders.filter(({ isGlobals, ports }) => !isGlobals || ports.size > 0)
  const programs = new Map(
    holders.map((holder) => [
      holder,
      addProgram(
        holder,
        running.find((each) => each.holder === holder),
        instances,
        resources,
      ),
    ]),
  )

  for (const [name, { spec, origin, isStandIn }] of tasks) {
    const resource = resources.nameFor('Task', name)
    const own = running
      .filter(({ task }) => task?.name === name)
      .sort((a, b) => (a.task?.order ?? 0) - (b.task?.order ?? 0))
    const entries = own.map((instance) =>
      resources.from(instance.origin, {
        name: instance.name,
        program: programs.get(instance.holder),
        component: instance.component === defaultComponent ? undefined : instance.component,
      }),
    )
    const metadata = { name: resource, annotations: { [annotations.standIn]: isStandIn && 'true' } }
    resources.add('Task', metadata, { name: name === resource ? undefined : name, ...spec, programs: entries }, origin)
  }
}
