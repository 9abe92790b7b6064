import type { Block, Direction, Exposure, PortDefinition, Variable } from '../ports/block.ts'
import { PortError } from '../ports/port-error.ts'
import { type DataType, elementary, type ElementaryName, structOf } from '../ports/types.ts'
import { checkedValue } from '../ports/values.ts'
import type { Position } from '../resources/diagnostic.ts'
import { fail } from './compile-error.ts'
import { clockOffset } from './module-writer.ts'
import type { Member, Type } from './semantics/types.ts'
import type { Attribute } from './syntax/tree.ts'

/** Bounds the description of a program's state, in which a struct is repeated wherever it is used. */
const maxParts = 100_000
const directions: Record<string, Direction> = { VAR_INPUT: 'in', VAR_IN_OUT: 'in', VAR_OUTPUT: 'out' }
const knownAttributes = ['expose', 'safevalue', 'description']

function exposureOf(attribute: Attribute): Exposure[] {
  const names = attribute.value
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean)
  if (names.length === 0 || names.some((name) => name !== 'hmi' && name !== 'opcua'))
    fail(attribute, "expose takes 'hmi', 'opcua' or 'hmi, opcua'")
  return [...new Set(names)].sort() as Exposure[]
}

function safeValueOf(attribute: Attribute, { type, retain }: Variable): string {
  if (retain) fail(attribute, 'a safe value would overwrite the retained value; remove one of the two')
  try {
    checkedValue(type, attribute.value)
  } catch (error) {
    if (error instanceof PortError) fail(attribute, error.message)
    throw error
  }
  return attribute.value
}

/** Describes a program's variables to the data space: block instances as hidden state, and all others as ports. */
class StateWriter {
  readonly ports: PortDefinition[] = []
  readonly hidden: Variable[] = []
  readonly #holdsBlock = new Map<Type, boolean>()
  #parts = 0

  add({ declaration, type, offset }: Member): void {
    const { name, attributes, qualifier, section = 'VAR' } = declaration
    const retain = qualifier === 'RETAIN'
    const [expose, safe, description] = knownAttributes.map((key) => attributes.find((each) => each.name === key))
    if (this.#hasInstances(type)) {
      if (section in directions || expose || safe)
        fail(name, `a port cannot hold a function block; copy the outputs of ${name.text} to ports`)
      return this.#hide(type, { name: name.key, offset, retain }, name)
    }
    const variable = { name: name.text, type: this.#dataType(type, name), offset, retain }
    this.ports.push({
      ...variable,
      direction: directions[section] ?? 'local',
      expose: expose ? exposureOf(expose) : [],
      ...(description && { description: description.value }),
      ...(safe && { safeValue: safeValueOf(safe, variable) }),
    })
  }

  #count(at: Position): void {
    if (++this.#parts > maxParts)
      fail(at, `with this the program has more than ${maxParts} variables and members; split it`)
  }

  #hasInstances(type: Type): boolean {
    if (type.kind !== 'struct') return type.kind === 'array' && this.#hasInstances(type.element)
    const holds =
      this.#holdsBlock.get(type) ??
      (type.block !== undefined || type.members.values().some((member) => this.#hasInstances(member.type)))
    this.#holdsBlock.set(type, holds)
    return holds
  }

  /** Each variable of an instance is listed by itself, so that it outlasts a change to the others. */
  #hide(type: Type, place: Omit<Variable, 'type'>, at: Position): void {
    const { name, offset, retain } = place
    this.#count(at)
    if (type.kind === 'array' && this.#hasInstances(type)) {
      for (let index = 0; index < type.count; index++)
        this.#hide(
          type.element,
          { name: `${name}[${type.low + index}]`, offset: offset + index * type.element.size, retain },
          at,
        )
    } else if (type.kind === 'struct' && this.#hasInstances(type) && !type.block?.fromLibrary) {
      for (const [
        key,
        {
          declaration: { qualifier },
          ...member
        },
      ] of type.members) {
        const isRetained = qualifier === 'RETAIN' || (retain && qualifier !== 'NON_RETAIN')
        this.#hide(member.type, { name: `${name}.${key}`, offset: offset + member.offset, retain: isRetained }, at)
      }
    } else this.hidden.push({ ...place, type: this.#dataType(type, at) })
  }

  #dataType(type: Type, at: Position): DataType {
    this.#count(at)
    switch (type.kind) {
      case 'scalar':
        return elementary(type.storage as ElementaryName)
      case 'string':
        return { kind: 'string', wide: type.wide, length: type.length }
      case 'array':
        return { kind: 'array', element: this.#dataType(type.element, at), lower: type.low, count: type.count }
      case 'struct':
        return structOf(
          type.name,
          Array.from(type.members.values(), (each) => ({
            name: each.declaration.name.text,
            type: this.#dataType(each.type, at),
          })),
        )
    }
  }
}

/** `variables` have their offsets in the block. */
export function describeState(variables: readonly Member[]): Pick<Block, 'ports' | 'hidden'> {
  const writer = new StateWriter()
  for (const variable of variables) writer.add(variable)
  const { ports, hidden } = writer
  // A retained timer needs its clock. Otherwise the clock is left out, since it would be written to disk for ever.
  const retain = hidden.some(
    (each) => each.retain && each.type.kind === 'struct' && /^(TON|TOF|TP)(_L?TIME)?$/.test(each.type.name),
  )
  return { ports, hidden: [...hidden, { name: '(clock)', type: elementary('LTIME'), offset: clockOffset, retain }] }
}
