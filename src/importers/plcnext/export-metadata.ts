import { isDeepStrictEqual } from 'node:util'
import type { Block, PortDefinition } from '../../ports/block.ts'
import { type DataType, formatType, storageOf, type StructType } from '../../ports/types.ts'
import type { Resource } from '../../resources/resource.ts'
import { type Attributes, element, type XmlNode } from '../xml/write-xml.ts'
import { annotations, guessedPort, iecNames } from './conventions.ts'
import type { ExportedFiles } from './exported-files.ts'
import { lastName } from './metadata.ts'

/** A Program, with the names that PLCnext knows it by. */
export interface ExportedProgram {
  resource: Resource<'Program'>
  /** Without those that an import has guessed, so that no guess passes for a fact. */
  ports: PortDefinition[]
  name: string
  library?: string
  componentType?: string
  isGlobals: boolean
}

const fallback = { library: 'Edgewright', componentType: 'Programs' }

const asIdentifier = (name: string): string =>
  name.replaceAll(/(?:^|[-.])(\w?)/g, (_all, letter: string) => letter.toUpperCase())
const asFileName = (name: string): string => name.replaceAll(/^\.|[^\w.-]/g, '_')

export function exportedProgram(resource: Resource<'Program'>, block: Block | undefined): ExportedProgram {
  const { name, annotations: noted = {} } = resource.metadata
  return {
    resource,
    ports: block?.ports.filter(({ description }) => description !== guessedPort) ?? [],
    name: noted[annotations.name] ?? asIdentifier(name),
    library: noted[annotations.library],
    componentType: noted[annotations.componentType],
    isGlobals: noted[annotations.globals] === 'true',
  }
}

/** As a PLM file names the component that creates the program. */
export const componentOf = ({
  library = fallback.library,
  componentType = fallback.componentType,
}: ExportedProgram): { library: string; type: string } => ({
  library,
  type: /[.:]/.test(componentType) ? componentType : `${library}.${componentType}`,
})

/** `changed` hears of a type that reads back as another. */
function typeAttributes(type: DataType, structs: Map<string, XmlNode>, changed: (type: DataType) => void): Attributes {
  const counts: number[] = []
  let item = type
  for (; item.kind === 'array'; item = item.element) {
    if (item.lower !== 0 || (item === type && item.count === 1 && item.element.kind !== 'array')) changed(type)
    counts.push(item.count)
  }
  const dimensions = counts.join(',')
  if (item.kind === 'string') return { type: `Static${item.wide ? 'W' : ''}String<${item.length}>`, dimensions }
  if (item.kind === 'struct') return { type: declareStruct(item, structs, changed), dimensions }
  const { name } = item
  const exact = Object.entries(iecNames).find(([, iec]) => iec === name)?.[0]
  if (!exact) changed(item)
  return { type: exact ?? storageOf[name], dimensions }
}

/** A library has one struct of a name, where each Program has its own. */
function declareStruct(struct: StructType, structs: Map<string, XmlNode>, changed: (type: DataType) => void): string {
  const fields = struct.members.map(({ name, type }) =>
    element('Field', { name, ...typeAttributes(type, structs, changed), attributes: '' }),
  )
  for (let count = 1; ; count++) {
    const name = count === 1 ? struct.name : `${struct.name}_${count}`
    const declaration = element('Struct', { type: name }, [element('Fields', {}, fields)])
    if (structs.has(name) && !isDeepStrictEqual(structs.get(name), declaration)) continue
    if (count > 1) changed(struct)
    structs.set(name, declaration)
    return name
  }
}

function portsOf({ resource, ports }: ExportedProgram, structs: Map<string, XmlNode>, out: ExportedFiles): XmlNode {
  const elements = ports.map(({ name, type, direction, retain, expose }) => {
    const index = resource.spec.ports?.findIndex((port) => port.name === name) ?? -1
    const at = index < 0 ? ['spec'] : ['spec', 'ports', index]
    const flags = [
      { in: 'Input', out: 'Output', local: '' }[direction],
      retain && 'Retain',
      expose.includes('opcua') && 'Opc',
      expose.includes('hmi') && 'Ehmi',
    ]
    const changed = (part: DataType): void =>
      out.remark(resource, at, `in the port ${name}, ${formatType(part)} keeps its storage, but not its name or bounds`)
    out.leaveOut(resource, at, ['initial', 'safeValue', 'description'])
    return element('Port', {
      name,
      ...typeAttributes(type, structs, changed),
      attributes: flags.filter(Boolean).join('|'),
    })
  })
  return element('Ports', {}, elements)
}

const includes = (list: string, paths: string[]): XmlNode =>
  element(
    list,
    {},
    paths.map((path) => element('Include', { path })),
  )

function exportLibrary(library: string, programs: ExportedProgram[], out: ExportedFiles): string {
  const file = asFileName(library)
  const structs = new Map<string, XmlNode>()
  const write = (path: string, child: XmlNode): string => {
    out.write(`Libs/${file}/${path}`, 'metaconfig', [child], '2.0')
    return path
  }
  const components = Array.from(
    Map.groupBy(programs, (program) => lastName(componentOf(program).type)),
    ([type, own]) => {
      const folder = asFileName(type)
      const globals = own.find(({ isGlobals }) => isGlobals)
      const paths = own
        .filter((program) => program !== globals)
        .map((program) => {
          const path = `${program.resource.metadata.name}/${asFileName(program.name)}.progmeta`
          write(`${folder}/${path}`, element('Program', { type: program.name }, [portsOf(program, structs, out)]))
          return path
        })
      return write(
        `${folder}/${folder}.compmeta`,
        element('Component', { type }, [includes('ProgramIncludes', paths), globals && portsOf(globals, structs, out)]),
      )
    },
  )
  const types = write(`${file}.typemeta`, element('Types', {}, [...structs.values()]))
  const content = [
    element('File', { path: `lib${file}.so` }),
    includes('TypeIncludes', [types]),
    includes('ComponentIncludes', components),
  ]
  return `../../Libs/${file}/${write(`${file}.libmeta`, element('Library', { name: library, applicationDomain: 'CPLUSPLUS' }, content))}`
}

/** The metadata of these programs, a folder for each library. */
export function exportMetadata(programs: readonly ExportedProgram[], out: ExportedFiles): void {
  const libraries = Array.from(
    Map.groupBy(programs, (program) => componentOf(program).library),
    ([library, own]) => exportLibrary(library, own, out),
  )
  if (libraries.length > 0)
    out.write('Plc/Meta/PCWE.meta.config', 'metaconfig', [includes('Includes', libraries)], '2.0')
}
