import { esmDataName } from '../../ports/layout.ts'
import type { PortRef } from '../../ports/port-directory.ts'
import { alignmentOf, type DataType, sizeOf, type Storage, storageOf } from '../../ports/types.ts'
import { formatValue } from '../../ports/values.ts'
import { LoadedProject } from '../data-space/data-space.ts'
import { isHmi, typeNameOf } from './hmi-paths.ts'

const runtimeTypes: Record<Storage, string> = {
  bool: 'Boolean',
  int8: 'SByte',
  uint8: 'Byte',
  int16: 'Int16',
  uint16: 'UInt16',
  int32: 'Int32',
  uint32: 'UInt32',
  int64: 'Int64',
  uint64: 'UInt64',
  float32: 'Single',
  float64: 'Double',
}

/** Some clients poll all that is listed, so of the system variables only the tick counter is. */
function listedIn({ layout, directory }: LoadedProject): PortRef[] {
  return layout.ports
    .filter(isHmi)
    .map(({ name }) => directory.resolve(name === esmDataName ? `${name}.ESM_INFOS[1].TICK_COUNT` : name))
}

export function dataDictionary(project: LoadedProject): object {
  const entries = listedIn(project).map((ref) => {
    const isSimple = ref.type.kind === 'elementary' || ref.type.kind === 'string'
    const value = isSimple ? project.initialValue(ref) : ''
    const text = typeof value === 'string' ? value : formatValue(ref.type, value)
    return [
      ref.path,
      { Type: typeNameOf(ref.type), InitValue: text, ...(project.whyReadOnly(ref) && { ReadOnly: true }) },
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
    const RuntimeType =
      type.kind === 'elementary'
        ? `System.${runtimeTypes[storageOf[type.name]]}`
        : type.kind === 'string'
          ? 'System.String'
          : Name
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
  for (const { type } of listedIn(project)) add(type)
  return { $schema: 'http://json-schema.org/draft-04/schema#', title: 'TypeDictionary', Types: [...types.values()] }
}
