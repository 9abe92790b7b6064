import type { Direction } from '../../ports/block.ts'
import { esmDataName, fullName, shortName } from '../../ports/layout.ts'
import { type DataType, elementary, formatType, structOf } from '../../ports/types.ts'
import type { XmlElement } from '../xml/element.ts'
import { globalsInstance, isFieldbus } from './conventions.ts'
import type { Instance, Instances } from './instances.ts'
import type { ImportedPort } from './metadata.ts'

/** A place in the XML that names a port, or a part of one. */
export interface Mention {
  /** As a manifest spells it. */
  path: string
  instance: Instance
  port: string
  /** Members and indices. */
  steps: (string | number)[]
  direction: Direction
  origin: XmlElement
  /** Of the part, where a file says it or the other end of a connector shows it. */
  type?: DataType
}

const maxSteps = 16
const bitStrings: Record<string, DataType> = {
  8: elementary('BYTE'),
  16: elementary('WORD'),
  32: elementary('DWORD'),
  64: elementary('LWORD'),
}

/** What the vendor's naming of fieldbus ports suggests. */
function typeByName(port: string): DataType | undefined {
  if (/^PND_S\d+_(IN|OUT)PUTS$/.test(port)) return { kind: 'array', element: elementary('BYTE'), lower: 0, count: 512 }
  return /^(IN|OUT)\d+$/.test(port) ? elementary('BOOL') : bitStrings[/^~[AD][IO](\d+)$/.exec(port)?.[1] ?? '']
}

function partOf(type: DataType | undefined, step: string | number): DataType | undefined {
  if (type?.kind === 'array') return type.element
  return type?.kind === 'struct' ? type.members.find(({ name }) => name === step)?.type : undefined
}

/** The smallest type that has all these parts. One of which nothing is known is LREAL, which most others can feed. */
function typeHolding(name: string, parts: readonly Pick<Mention, 'steps' | 'type'>[]): DataType {
  const whole = parts.find(({ steps, type }) => steps.length === 0 && type)?.type
  const inner = parts.flatMap(({ steps: [step, ...steps], type }) =>
    step === undefined ? [] : [{ step, steps, type }],
  )
  if (whole || inner.length === 0) return whole ?? elementary('LREAL')
  const indices = inner.flatMap(({ step }) => (typeof step === 'number' ? [step] : []))
  if (indices.length > 0) {
    const lower = Math.min(0, ...indices)
    return { kind: 'array', element: typeHolding(name, inner), lower, count: Math.max(...indices) - lower + 1 }
  }
  const members = Array.from(
    Map.groupBy(inner, ({ step }) => String(step)),
    ([member, own]) => ({ name: member, type: typeHolding(`${name}_${member}`, own) }),
  )
  return structOf(`${name}_Type`, members)
}

/** PLCnext keeps the ports of IEC programs and fieldbus modules in binary files, so they are inferred from their use. */
export class PortMentions {
  readonly #instances: Instances
  readonly #mentions: Mention[] = []
  readonly #connectors: [Mention, Mention][] = []

  constructor(instances: Instances) {
    this.#instances = instances
  }

  /** The path for a manifest. The node has `ESM_DATA` itself. */
  pathOf(text: string, origin: XmlElement): string {
    return fullName(text.trim()).startsWith(esmDataName) ? text.trim() : this.add(text, 'local', origin).path
  }

  add(text: string, direction: Direction, origin: XmlElement): Mention {
    const [, component = '', first = '', rest = ''] = /^([^/]*)\/([^.:[]*)(.*)$/s.exec(fullName(text.trim())) ?? []
    const isGlobal =
      !/^[.:]/.test(rest) || this.#instances.find(`${component}/${globalsInstance}`)?.holder.ports.has(first)
    const instance = this.#instances.ensure(component, isGlobal ? globalsInstance : first, origin)
    const own = isGlobal ? first + rest : rest.slice(1)
    const [port = '', ...steps] = own
      .split(/[.[\],\s]+/)
      .filter(Boolean)
      .slice(0, maxSteps)
    const path = `${component}/${instance.name}.${own}`
    const mention: Mention = {
      path,
      instance,
      port,
      steps: steps.map((step) => (/^-?\d+$/.test(step) ? Number(step) : step)),
      direction,
      origin,
    }
    mention.type = mention.steps.reduce(partOf, instance.holder.ports.get(port)?.type)
    instance.isUsed = true
    this.#mentions.push(mention)
    return mention
  }

  connect(start: Mention, end: Mention): void {
    this.#connectors.push([start, end])
  }

  /** Gives each instance the ports that are named and that no metadata declares. */
  inferPorts(): void {
    const undeclared = this.#mentions.filter(({ instance, port }) => !instance.holder.ports.has(port))
    const byPart = Map.groupBy(
      undeclared,
      ({ instance, port, steps }) => `${instance.holder.name} ${port} ${steps.join()}`,
    )
    this.#spreadTypes([...byPart.values()])
    for (const mention of undeclared)
      if (isFieldbus(mention.instance.component) && mention.steps.length === 0)
        mention.type ??= typeByName(mention.port)
    this.#spreadTypes([...byPart.values()])
    for (const [holder, mentions] of Map.groupBy(undeclared, ({ instance }) => instance.holder)) {
      for (const [name, own] of Map.groupBy(mentions, ({ port }) => port)) holder.ports.set(name, portFrom(name, own))
    }
  }

  /** Along connectors, and between mentions of one part, until nothing changes. */
  #spreadTypes(alike: readonly Mention[][]): void {
    for (let hasChanged = true; hasChanged;) {
      hasChanged = false
      for (const group of [...alike, ...this.#connectors]) {
        const known = group.find(({ type }) => type)?.type
        for (const mention of known ? group.filter(({ type }) => !type) : []) {
          mention.type = known
          hasChanged = true
        }
      }
    }
  }
}

function portFrom(name: string, mentions: readonly Mention[]): ImportedPort {
  const { origin, instance } = mentions[0] as Mention
  const type = typeHolding(name, mentions)
  const direction = mentions.find((mention) => mention.direction !== 'local')?.direction ?? 'local'
  const declaration = mentions.find(
    (mention) => mention.origin.name === 'Variable' && mention.origin.has('Type') && mention.steps.length === 0,
  )
  const path = shortName(`${instance.component}/${instance.name}.${name}`)
  if (!declaration?.type) origin.remark(`no file declares the port ${path}; its type ${formatType(type)} is a guess`)
  else if (instance.holder.isGlobals) origin.remark(`the global ${name} has become the port ${path}`)
  return { name, type, direction, expose: [], isGuessed: declaration?.type ? undefined : true, origin }
}
