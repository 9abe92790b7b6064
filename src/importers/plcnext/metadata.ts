import type { Direction, Exposure } from '../../ports/block.ts'
import { parseType } from '../../ports/type-syntax.ts'
import { type DataType, structOf } from '../../ports/types.ts'
import type { XmlElement } from '../xml/element.ts'
import { iecNames } from './conventions.ts'
import type { SourceFile, Sources } from './read-sources.ts'

export interface ImportedPort {
  name: string
  type: DataType
  direction: Direction
  retain?: true
  initial?: string
  expose: Exposure[]
  isGuessed?: true
  origin: XmlElement
}

/** A program type, or the ports that a component has itself. */
export interface PortHolder {
  name: string
  library?: string
  componentType?: string
  isGlobals: boolean
  ports: Map<string, ImportedPort>
  origin: XmlElement
}

const exposures = new Map<string, Exposure>([
  ['opc', 'opcua'],
  ['opcua', 'opcua'],
  ['ehmi', 'hmi'],
])
const maxStructDepth = 32

/** `Library.Component` and `Library::Program::Struct` name their last part. */
export const lastName = (name: string): string => name.split(/::|\./).at(-1) ?? ''

/** An elementary type or a string, as C++ or IEC 61131-3 spells it. */
export function simpleType(name: string): DataType | undefined {
  const [isString, wide = '', length = '80'] = /^(?:Static|Iec)?(W?)String<?(\d+)?>?$/i.exec(name) ?? []
  const iecName = Object.entries(iecNames).find(([cpp]) => cpp === name.toLowerCase())?.[1] ?? name
  try {
    return parseType(isString ? `${wide}STRING[${length}]` : iecName)
  } catch {
    return undefined
  }
}

/** The nearest file, among this one and those that include it, that has such an element. */
function declaredAround(file: SourceFile | undefined, tag: string, attribute: string): string | undefined {
  for (let level = 0; file && level < 8; level++, file = file.includedBy) {
    const [element] = file.root.all(tag)
    if (element) return element.attribute(attribute)
  }
  return undefined
}

/** The program, component and struct types that the metadata files declare. */
export class Metadata {
  readonly holders: PortHolder[] = []
  readonly #definitions: Map<string, { element: XmlElement; library?: string }[]>
  readonly #resolved = new Map<XmlElement, DataType | undefined>()

  constructor(sources: Sources) {
    const files = sources.ofSchema('metaconfig')
    const definitions = files.flatMap((file) =>
      file.root.all('Types', '*').map((element) => ({ element, library: declaredAround(file, 'Library', 'name') })),
    )
    this.#definitions = Map.groupBy(definitions, ({ element }) => lastName(element.attribute('type') ?? ''))
    for (const file of files) this.#readFile(file)
    for (const { element } of definitions)
      if (!this.#resolved.has(element)) element.leaveOut('no port in these files has this type')
  }

  #readFile(file: SourceFile): void {
    const library = declaredAround(file, 'Library', 'name')
    for (const element of file.root.all('Library')) {
      element.attribute('applicationDomain')
      for (const binary of element.all('File')) binary.leaveOut('compiled code cannot come along')
    }
    for (const origin of [...file.root.all('Program'), ...file.root.all('Component')]) {
      const name = lastName(origin.attribute('type') ?? '')
      const isGlobals = origin.name === 'Component'
      const ports = origin.all('Ports', 'Port').flatMap((port) => this.#portOf(port, library) ?? [])
      const componentType = isGlobals ? name : declaredAround(file.includedBy, 'Component', 'type')
      if (isGlobals && ports.length === 0 && origin.all('ProgramIncludes', 'Include').length === 0)
        origin.leaveOut('it has neither ports nor programs')
      const byName = new Map(ports.map((port) => [port.name, port]))
      for (const port of ports) if (byName.get(port.name) !== port) port.origin.leaveOut('a later port has its name')
      this.holders.push({ name, library, componentType, isGlobals, ports: byName, origin })
    }
  }

  #portOf(origin: XmlElement, library: string | undefined): ImportedPort | undefined {
    const type = this.#typeIn(origin, library, 0)
    if (!type) return undefined
    const flags = (origin.attribute('attributes') ?? origin.attribute('kind') ?? '')
      .split('|')
      .map((flag) => flag.trim())
      .filter(Boolean)
    const has = (wanted: string): boolean => flags.some((flag) => flag.toLowerCase() === wanted)
    const unknown = flags.filter(
      (flag) => !/^(input|output|retain|none)$/i.test(flag) && !exposures.has(flag.toLowerCase()),
    )
    if (has('input') && has('output')) unknown.push('Output')
    if (unknown.length > 0)
      origin.remark(`left out ${unknown.join(' and ')} among the attributes of this port`, 'attributes')
    return {
      name: origin.attribute('name') ?? '',
      type,
      direction: has('input') ? 'in' : has('output') ? 'out' : 'local',
      retain: has('retain') || undefined,
      expose: [...new Set(flags.flatMap((flag) => exposures.get(flag.toLowerCase()) ?? []))],
      origin,
    }
  }

  /** Of a port or a field, which is left out where that is unknown. `dimensions="1"` is no array. */
  #typeIn(element: XmlElement, library: string | undefined, depth: number): DataType | undefined {
    const name = element.attribute('type')?.trim() ?? ''
    const dimensions = element.attribute('dimensions')?.trim() ?? ''
    const counts = dimensions === '' || dimensions === '1' ? [] : dimensions.split(',').map(Number)
    const item = simpleType(name) ?? this.#defined(lastName(name), library, depth)
    if (item && counts.every((count) => Number.isInteger(count) && count > 0))
      return counts.reduceRight<DataType>((inner, count) => ({ kind: 'array', element: inner, lower: 0, count }), item)
    element.leaveOut(
      item
        ? 'its dimensions are no whole numbers'
        : `these files do not declare its type ${name} in full; add its typemeta file`,
    )
    return undefined
  }

  #defined(name: string, library: string | undefined, depth: number): DataType | undefined {
    const candidates = this.#definitions.get(name) ?? []
    const { element } = candidates.find((each) => each.library === library) ?? candidates[0] ?? {}
    if (!element || depth > maxStructDepth) return undefined
    if (this.#resolved.has(element)) return this.#resolved.get(element)
    // A struct that holds itself finds nothing here.
    this.#resolved.set(element, undefined)
    const base = element.attribute('baseType')
    if (base) element.leaveOut(`ports of this type have its base type, ${base}`)
    const fields = base ? [] : element.all('Fields', 'Field')
    const members = fields.flatMap((field) => {
      const type = this.#typeIn(field, library, depth + 1)
      return type ? [{ name: field.attribute('name') ?? '', type }] : []
    })
    const type = base
      ? simpleType(base)
      : fields.length > 0 && members.length === fields.length
        ? structOf(name, members)
        : undefined
    this.#resolved.set(element, type)
    return type
  }
}
