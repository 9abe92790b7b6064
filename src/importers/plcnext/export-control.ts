import { lacksSource } from '../../linker/control/programs.ts'
import type { Block } from '../../ports/block.ts'
import { toJson } from '../../ports/json-text.ts'
import { defaultComponent, fullName } from '../../ports/layout.ts'
import { formatType } from '../../ports/types.ts'
import { milliseconds } from '../../resources/duration.ts'
import type { Resource } from '../../resources/resource.ts'
import { element, type XmlNode } from '../xml/write-xml.ts'
import { annotations, eventNames, globalsInstance, isFieldbus } from './conventions.ts'
import { componentOf, type ExportedProgram, exportedProgram, exportMetadata } from './export-metadata.ts'
import type { ExportedFiles } from './exported-files.ts'

interface ExportedInstance {
  component: string
  name: string
  program: ExportedProgram
  task: Resource<'Task'>
}

/** From the path in a manifest to that in PLCnext. */
export type PathSpelling = (path: string) => string

const nanoseconds = (duration = '0s'): number => Math.round(milliseconds(duration) * 1e6)
export const runTimeNameOf = ({ metadata, spec }: Resource<'Task' | 'LoggerSession'>): string =>
  spec.name ?? metadata.name

function taskElement(task: Resource<'Task'>): XmlNode {
  const { cycleTime, idle, systemEvent, userEvent, priority, watchdogTime, executionTimeThreshold } = task.spec
  return element(cycleTime ? 'CyclicTask' : idle ? 'IdleTask' : systemEvent ? 'PreDefinedEventTask' : 'UserEventTask', {
    name: runTimeNameOf(task),
    stackSize: 0,
    eventName: systemEvent ? eventNames[systemEvent] : userEvent,
    confirmed: systemEvent && false,
    priority: idle ? undefined : priority,
    cycleTime: cycleTime && nanoseconds(cycleTime),
    watchdogTime: nanoseconds(watchdogTime),
    executionTimeThreshold: nanoseconds(executionTimeThreshold),
  })
}

function exportTasks(
  tasks: readonly Resource<'Task'>[],
  instances: readonly ExportedInstance[],
  out: ExportedFiles,
): void {
  if (tasks.length === 0) return
  for (const task of tasks) out.leaveOut(task, ['spec'], ['spinTime'])
  const relations = tasks.flatMap((task) =>
    instances
      .filter((instance) => instance.task === task)
      .map(({ component, name }, order) =>
        element('TaskProgramRelation', { taskName: runTimeNameOf(task), programName: `${component}/${name}`, order }),
      ),
  )
  out.write('Plc/Esm/PCWE.esm.config', 'esmconfig', [
    element('Tasks', {}, tasks.map(taskElement)),
    element(
      'EsmTaskRelations',
      {},
      tasks.map((task) =>
        element('EsmTaskRelation', { esmName: `ESM${task.spec.esm}`, taskName: runTimeNameOf(task) }),
      ),
    ),
    element(
      'Programs',
      {},
      instances.map(({ component, name, program }) =>
        element('Program', { name, programType: program.name, componentName: component }),
      ),
    ),
    element('TaskProgramRelations', {}, relations),
    element('TaskEvents'),
  ])
}

function exportComponents(instances: readonly ExportedInstance[], out: ExportedFiles): void {
  const noted = ({ program }: ExportedInstance, key: string): string | undefined =>
    program.resource.metadata.annotations?.[key]
  const known = instances.filter(
    ({ component, program }) =>
      component !== defaultComponent && (program.componentType ?? !lacksSource(program.resource)),
  )
  for (const [isAcf, own] of Map.groupBy(known, (instance) => noted(instance, annotations.loader) === 'acf')) {
    const libraries = new Map(
      own.map((instance) => [componentOf(instance.program).library, noted(instance, annotations.binaryPath)]),
    )
    const components = new Map(own.map(({ component, program }) => [component, componentOf(program)]))
    const libraryElements = Array.from(
      libraries,
      ([name, binaryPath = `$ARP_PROJECTS_DIR$/PCWE/Libs/${name}/lib${name}.so`]) =>
        element('Library', { name, binaryPath }),
    )
    const content = [
      element('Libraries', {}, libraryElements),
      element(
        'Components',
        {},
        Array.from(components, ([name, { type, library }]) => element('Component', { name, type, library })),
      ),
    ]
    if (isAcf) out.write('PCWE.acf.config', 'acfconfig', content)
    else out.write('Plc/Plm/pcwe.plm.config', 'plmconfig', content, '1.4')
  }
}

/** Global variables of IEC code have no metadata. Of those that an HMI shows, its dictionary says the type. */
function exportGlobalVariables(
  { resource, ports }: ExportedProgram,
  component: string,
  out: ExportedFiles,
): [string, object][] {
  return ports.flatMap(({ name, type, expose, retain }): [string, object][] => {
    const index = resource.spec.ports?.findIndex((port) => port.name === name) ?? 0
    const isShown = expose.includes('hmi')
    if (!isShown || retain || expose.includes('opcua'))
      out.remark(
        resource,
        ['spec', 'ports', index],
        `left out the ${isShown ? 'flags' : 'declaration'} of the global ${name}: PLCnext Engineer keeps that`,
      )
    const initial = resource.spec.ports?.[index]?.initial ?? ''
    return isShown
      ? [
          [
            `${component}/${name}`,
            { Type: formatType(type), InitValue: typeof initial === 'string' ? initial : toJson(initial) },
          ],
        ]
      : []
  })
}

/** The ESM, GDS, PLM, ACF and metadata files. `blocks` are the ports of each Program. */
export function exportControl(blocks: ReadonlyMap<string, Block | undefined>, out: ExportedFiles): PathSpelling {
  const programs = new Map(
    out
      .all('Program')
      .map((resource) => [resource.metadata.name, exportedProgram(resource, blocks.get(resource.metadata.name))]),
  )
  const instances = out.all('Task').flatMap((task) =>
    (task.spec.programs ?? []).map(({ name, program, component = defaultComponent }) => ({
      component,
      name,
      task,
      program: programs.get(program) as ExportedProgram,
    })),
  )
  // What an import made up stays out, for as long as nobody has put code into it.
  const isReal = (task: Resource<'Task'>): boolean =>
    !task.metadata.annotations?.[annotations.standIn] ||
    instances.some((each) => each.task === task && !lacksSource(each.program.resource))
  const globals = instances.filter(({ name, program }) => program.isGlobals && name === globalsInstance)
  const running = instances.filter((instance) => isReal(instance.task) && !globals.includes(instance))
  const variables = globals.filter(({ program }) => !program.componentType)
  const isDescribed = (program: ExportedProgram): boolean =>
    !variables.some((each) => each.program === program) &&
    (program.ports.length > 0 || !lacksSource(program.resource) || !instances.some((each) => each.program === program))
  for (const { resource } of programs.values())
    out.leaveOut(
      resource,
      ['spec'],
      ['source', 'sourceFrom'],
      'PLCnext runs only code that its own tools have compiled',
    )
  exportTasks(out.all('Task').filter(isReal), running, out)
  exportComponents([...running, ...globals], out)
  exportMetadata([...programs.values()].filter(isDescribed), out)
  const shown = variables.flatMap(({ program, component }) => exportGlobalVariables(program, component, out))
  if (shown.length > 0)
    out.files.set(
      'Services/Ehmi/ehmi/data.dictionary.json',
      `${JSON.stringify({ title: 'DataDictionary', HmiVariables2: Object.fromEntries(shown) }, undefined, 2)}\n`,
    )

  for (const device of out.all('IoDevice').filter(({ spec }) => !spec.simulated || !isFieldbus(spec.component ?? '')))
    out.remark(device, ['kind'], 'left out: PLCnext Engineer configures field I/O, so its connectors lead nowhere yet')
  const spell: PathSpelling = (path) => {
    const [component = '', rest = ''] = fullName(path).split(/\/(.*)/s)
    const isGlobal =
      rest.startsWith(`${globalsInstance}.`) &&
      (isFieldbus(component) || globals.some((each) => each.component === component))
    return `${component}/${isGlobal ? rest.slice(globalsInstance.length + 1) : rest}`
  }
  const updates = globals
    .filter(({ task }) => isReal(task))
    .map(({ component, task }) =>
      element('ComponentTaskRelation', { componentName: component, taskName: runTimeNameOf(task) }),
    )
  const files = new Map(out.all('PortConnection').map(({ metadata, spec }) => [metadata.name, spec.connectors]))
  if (files.size === 0 && updates.length > 0) files.set('PCWE', [])
  for (const [name, connectors] of files) {
    out.write(`Plc/Gds/${name}.gds.config`, 'gdsconfig', [
      element('ComponentTaskRelations', {}, updates.splice(0)),
      element(
        'Connectors',
        {},
        connectors.map(({ startPort, endPort }) =>
          element('Connector', { startPort: spell(startPort), endPort: spell(endPort) }),
        ),
      ),
    ])
  }
  return spell
}
