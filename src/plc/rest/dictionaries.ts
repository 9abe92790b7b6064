import { alignmentOf, type DataType, sizeOf, storageOf } from '../../protocol/ports/types.ts'
import { formatValue } from '../../protocol/ports/values.ts'
import { LoadedProject } from '../data-space/data-space.ts'
import { isHmi, typeNameOf } from './hmi-paths.ts'

export function dataDictionary(project: LoadedProject): object {
  const entries = project.layout.ports.filter(isHmi).map((port) => {
    const ref = { path: port.name, port, type: port.type, offset: port.offset }
    const isSimple = port.type.kind === 'elementary' || port.type.kind === 'string'
    const value = isSimple ? project.initialValue(ref) : ''
    const text = typeof value === 'string' ? value : formatValue(port.type, value).toUpperCase()
    return [
      port.name,
      { Type: typeNameOf(port.type), InitValue: text, ...(project.whyReadOnly(ref) && { ReadOnly: true }) },
    ] as const
  })
  return {
    $schema: 'http://json-schema.org/draft-04/schema#',
    title: 'DataDictionary',
    HmiVariables2: Object.fromEntries(entries),
  }
}

function shapeOf(type: DataType): object {
  if (type.kind === 'array')
    return {
      Kind: 'Array',
      ElementType: typeNameOf(type.element),
      Dimensions: [{ StartIndex: type.lower, Length: type.count }],
    }
  if (type.kind !== 'struct') return { Kind: 'Elementary' }
  return {
    Kind: 'Structure',
    Fields: type.members.map(({ name, type: member, offset }) => ({
      Name: name,
      Type: typeNameOf(member),
      Offset: offset,
    })),
  }
}

export function typeDictionary(project: LoadedProject): object {
  const types = new Map<string, object>()
  function add(type: DataType): void {
    const Name = typeNameOf(type)
    if (types.has(Name)) return
    const RuntimeType = type.kind === 'elementary' ? storageOf[type.name] : type.kind
    types.set(Name, {
      Name,
      RuntimeType,
      RuntimeSize: sizeOf(type),
      RuntimeAlignment: alignmentOf(type),
      ...shapeOf(type),
    })
    if (type.kind === 'array') add(type.element)
    if (type.kind === 'struct') for (const member of type.members) add(member.type)
  }
  for (const { type } of project.layout.ports.filter(isHmi)) add(type)
  return { $schema: 'http://json-schema.org/draft-04/schema#', title: 'TypeDictionary', Types: [...types.values()] }
}
