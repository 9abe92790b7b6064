import { basename } from 'node:path'
import { defaultComponent, esmDataName, shortName } from '../../ports/layout.ts'
import type { XmlElement } from '../xml/element.ts'
import { leaveOutUnless } from './attribute-values.ts'
import { isFieldbus } from './conventions.ts'
import type { ImportedResources } from './imported-resources.ts'
import { simpleType } from './metadata.ts'
import type { Mention, PortMentions } from './port-mentions.ts'
import type { Sources } from './read-sources.ts'

const firmwareComponent = /^Arp\.(Plc\.Esm|Device\.|Services\.)/

/** PLCnext Engineer wires each status variable of the firmware to a global of the same name, used or not. */
function isFirmwareStatus(ends: readonly string[]): boolean {
  const [first, second] = ends.map((path) => path.slice(path.indexOf('/') + 1))
  const isMirror =
    first === second &&
    ends.some((path) => isFieldbus(path)) &&
    ends.some((path) => path.startsWith(`${defaultComponent}/`))
  return (
    ends.some((path) => firmwareComponent.test(path)) || (isMirror && !/\.|^PND_S\d+_(IN|OUT)PUTS$/.test(first ?? ''))
  )
}

export function importConnectors(sources: Sources, mentions: PortMentions, resources: ImportedResources): void {
  const seen = new Set<string>()
  function connectorOf(origin: XmlElement): object[] {
    const ends = ['startPort', 'endPort'].map((name) => origin.attribute(name)?.trim() ?? '')
    const [from = '', to = ''] = ends
    if (!from || !to) origin.leaveOut('it lacks startPort or endPort')
    else if (isFirmwareStatus(ends)) origin.leaveOut(`${from} is a status variable of the PLCnext firmware`)
    else if (seen.has(ends.join())) origin.leaveOut('an earlier connector is the same')
    else {
      const [start, end] = [mentions.add(from, 'out', origin), mentions.add(to, 'in', origin)]
      seen.add(ends.join())
      mentions.connect(start, end)
      return [resources.from(origin, { startPort: shortName(start.path), endPort: shortName(end.path) })]
    }
    return []
  }
  for (const { path, root } of sources.ofSchema('gdsconfig')) {
    const connectors = root.all('Connectors', 'Connector').flatMap(connectorOf)
    if (connectors.length > 0)
      resources.add(
        'PortConnection',
        { name: resources.nameFor('PortConnection', basename(path).split('.')[0] ?? '') },
        { connectors },
        root,
      )
  }
}

/** The variables of the HMI's dictionary. Answers what is to be done once their ports exist. */
export function importHmiVariables(sources: Sources, mentions: PortMentions): () => void {
  const elements = (tag: string): XmlElement[] =>
    sources.files.flatMap(({ root }) => (root.name === 'Dictionary' ? root.all(tag) : []))
  const types = new Map(elements('Type').map((element) => [element.attribute('name'), element]))
  const unused = new Set(types.values())
  const found = elements('Variable').flatMap((origin): Mention[] => {
    const [path = '', typeName = ''] = ['name', 'Type', 'ReadOnly'].map((name) => origin.attribute(name))
    if (path.startsWith(esmDataName)) origin.leaveOut('every node offers it anyway')
    if (path.startsWith(esmDataName)) return []
    leaveOutUnless(origin, 'ReadOnly', 'false', 'a port is read-only where a connector feeds it')
    const mention = mentions.add(path, 'local', origin)
    const definition = types.get(typeName)
    mention.type ??= simpleType(definition?.attribute('definition') ?? typeName)
    if (definition?.attribute('definition')) unused.delete(definition)
    return [mention]
  })
  for (const type of unused) type.leaveOut('no imported variable has this type, or it is a struct')
  return () => {
    for (const { instance, port: name, steps, origin } of found) {
      const port = instance.holder.ports.get(name)
      if (!port) continue
      if (!port.expose.includes('hmi')) port.expose.push('hmi')
      const initial = origin.attribute('InitValue')
      if (!initial || /^(false|0(\.0*)?)$/i.test(initial)) continue
      if (steps.length === 0 && (port.type.kind === 'elementary' || port.type.kind === 'string')) port.initial = initial
      else origin.leaveOutAttribute('InitValue', 'give the whole port an initial value in its manifest')
    }
  }
}
