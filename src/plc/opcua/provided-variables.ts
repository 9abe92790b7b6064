import type { PortRef } from '../../ports/port-directory.ts'
import { type DataType, sizeOf } from '../../ports/types.ts'
import type { OpcUaContent } from '../../protocol/parts/opc-ua-server.ts'
import type { LoadedProject } from '../data-space/data-space.ts'
import type { ProvidedVariable } from './thread-services.ts'

const holdsStructs = (type: DataType): boolean =>
  type.kind === 'struct' || (type.kind === 'array' && holdsStructs(type.element))

/** `A.B[1].C` lies within `A.B[1]`, `A.B` and `A`. */
const withAncestors = (path: string): string[] => [
  path,
  ...Array.from(path.matchAll(/[.[]/g), ({ index }) => path.slice(0, index)),
]

/** Ports, their members, and those elements that are structs or are logged. Other elements are reached by index range. */
export function* providedVariables(
  project: LoadedProject,
  which: OpcUaContent['portsToProvide'],
  logged: ReadonlySet<string>,
): Generator<ProvidedVariable> {
  const leadsToLogged = new Set([...logged].flatMap(withAncestors))

  function* partsOf(ref: PortRef): Generator<PortRef> {
    const { path, type, offset } = ref
    if (type.kind === 'struct')
      for (const member of type.members)
        yield { ...ref, path: `${path}.${member.name}`, type: member.type, offset: offset + member.offset }
    if (type.kind !== 'array' || !(holdsStructs(type) || leadsToLogged.has(path))) return
    for (let index = 0; index < type.count; index++) {
      const element = `${path}[${type.lower + index}]`
      if (holdsStructs(type) || leadsToLogged.has(element))
        yield { ...ref, path: element, type: type.element, offset: offset + index * sizeOf(type.element) }
    }
  }

  function* describe(ref: PortRef, parent: string, description?: string): Generator<ProvidedVariable> {
    const { path, type } = ref
    yield { path, parent, type, description, isWritable: !project.whyReadOnly(ref), isLogged: logged.has(path) }
    for (const part of partsOf(ref)) yield* describe(part, path)
  }

  for (const port of which === 'None' ? [] : project.layout.ports) {
    if (port.instance && (which === 'All' || port.expose.includes('opcua')))
      yield* describe({ path: port.name, port, type: port.type, offset: port.offset }, port.instance, port.description)
  }
}
