import type { Direction } from '../../ports/block.ts'
import type { Connector } from '../../ports/control-project.ts'
import { shortName } from '../../ports/layout.ts'
import { overlaps, type PortRef } from '../../ports/port-directory.ts'
import { formatType } from '../../ports/types.ts'
import type { Field, LinkContext } from '../part-linker.ts'
import type { NodePorts } from './node-ports.ts'
import { canConnect } from './type-pairs.ts'

const pairRules = {
  elementary: 'use the same type, or one that holds every value',
  string: 'strings connect to strings of the same length',
  array: 'arrays connect to arrays of the same count and element type',
  struct: 'structs connect to structs with the same members in the same order',
}

function endOf(ports: NodePorts, field: Field, path: string, wanted: Direction): PortRef | undefined {
  const ref = ports.resolve(field, path)
  if (!ref || ref.port.direction === wanted) return ref
  const actual = `${shortName(ref.port.name)} has direction ${ref.port.direction}`
  field.error('WrongDirection', `${actual}; a connector starts at an out port and ends at an in port`)
  return undefined
}

const described = (ref: PortRef): string => `${shortName(ref.path)} (${formatType(ref.type)})`

/** The node's connectors, in an order that does not depend on how they are spread over resources. */
export function linkConnectors(context: LinkContext, ports: NodePorts): Connector[] {
  const byEndPort = new Map<string, { start: PortRef; end: PortRef; resource: string }[]>()
  for (const connection of context.all('PortConnection')) {
    connection.spec.connectors.forEach(({ startPort, endPort }, index) => {
      const field = context.specField(connection).at('connectors', index)
      const start = endOf(ports, field.at('startPort'), startPort, 'out')
      const end = endOf(ports, field.at('endPort'), endPort, 'in')
      if (!start || !end) return

      const siblings = byEndPort.get(end.port.name) ?? []
      const rival = siblings.find((other) => overlaps(other.end, end))
      if (rival) {
        const source = `${shortName(rival.start.path)} in PortConnection "${rival.resource}"`
        const message = `${shortName(end.path)} is already fed by ${source}; an in port has one source`
        field.at('endPort').error('PortAlreadyConnected', message)
      } else if (canConnect(start.type, end.type)) {
        siblings.push({ start, end, resource: connection.metadata.name })
        byEndPort.set(end.port.name, siblings)
      } else {
        const message = `${described(start)} cannot feed ${described(end)}; ${pairRules[start.type.kind]}`
        field.at('endPort').error('TypeMismatch', message)
      }
    })
  }
  return [...byEndPort.values()]
    .flat()
    .map(({ start, end }) => ({ startPort: start.path, endPort: end.path }))
    .sort((a, b) => (a.endPort < b.endPort ? -1 : 1))
}
