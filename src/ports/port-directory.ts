import { didYouMean } from '../resources/suggestion.ts'
import { fullName, shortName, type Port } from './layout.ts'
import { PortError } from './port-error.ts'
import { formatType, sizeOf, type DataType } from './types.ts'

/** A port, or a member, element or range of it. */
export interface PortRef {
  /** Full, and spelt in one way only. */
  path: string
  port: Port
  type: DataType
  /** From the start of the port's area. */
  offset: number
}

const maxPathLength = 1024

function member(ref: PortRef, name: string): PortRef {
  const members = ref.type.kind === 'struct' ? ref.type.members : []
  const found = members.find((each) => each.name === name)
  if (found) return { ...ref, path: `${ref.path}.${name}`, type: found.type, offset: ref.offset + found.offset }
  const hint = didYouMean(
    name,
    members.map((each) => each.name),
  )
  throw new PortError('NotFound', `${shortName(ref.path)} (${formatType(ref.type)}) has no member "${name}"${hint}`)
}

function elements(ref: PortRef, selection: string): PortRef {
  const { type } = ref
  const described = `${shortName(ref.path)} (${formatType(type)})`
  const [, first, last] = /^(-?\d+)(?:\s*(?::|-|\.\.)\s*(-?\d+))?$/.exec(selection.trim()) ?? []
  if (type.kind !== 'array') throw new PortError('NotFound', `${described} is no array`)
  if (first === undefined) throw new PortError('Invalid', `[${selection}] is no index; write [2], or [2:5] for a range`)
  const [from, to] = [Number(first), Number(last ?? first)]
  if (from < type.lower || to >= type.lower + type.count || from > to) {
    throw new PortError('NotFound', `${described} has no element [${selection}]`)
  }
  const offset = ref.offset + (from - type.lower) * sizeOf(type.element)
  if (last === undefined) return { ...ref, path: `${ref.path}[${from}]`, type: type.element, offset }
  return { ...ref, path: `${ref.path}[${from}:${to}]`, type: { ...type, lower: from, count: to - from + 1 }, offset }
}

function descend(port: Port, steps: string): PortRef {
  let ref: PortRef = { path: port.name, port, type: port.type, offset: port.offset }
  let rest = steps
  while (rest) {
    const [step, name, indices] = /^(?:\.(\w+)|\[([^\]]*)\])/.exec(rest) ?? []
    if (!step) throw new PortError('Invalid', `"${rest}" after ${shortName(ref.path)} is no member, index or range`)
    ref = name === undefined ? (indices ?? '').split(',').reduce(elements, ref) : member(ref, name)
    rest = rest.slice(step.length)
  }
  return ref
}

export function overlaps(one: PortRef, other: PortRef): boolean {
  return (
    one.port.name === other.port.name &&
    one.offset < other.offset + sizeOf(other.type) &&
    other.offset < one.offset + sizeOf(one.type)
  )
}

/** The ports of a project by name. */
export class PortDirectory {
  readonly all: readonly Port[]
  readonly #byName: Map<string, Port>

  constructor(ports: readonly Port[]) {
    this.all = ports
    this.#byName = new Map(ports.map((port) => [port.name, port]))
  }

  /**
   * Follows `Tank1.Level`, `Arp.Plc.Eclr/Line.Axes[2].Speed`, `Grid[1,2]` or a range `[2:5]`, `[2..5]` or `[2-5]`.
   * Throws `PortError`. A port that is not `visible` is treated as absent, also in suggestions.
   */
  resolve(path: string, visible: (port: Port) => boolean = () => true): PortRef {
    if (path.length > maxPathLength) throw new PortError('Invalid', `a path has at most ${maxPathLength} characters`)
    const full = fullName(path.trim())
    const found = this.#portOf(full)
    if (found && visible(found)) return descend(found, full.slice(found.name.length))
    const names = this.all.filter(visible).map((port) => shortName(port.name))
    const remedy = didYouMean(shortName(full), names) || '; a port is named <instance>.<port>'
    throw new PortError('NotFound', `there is no port "${path}"${remedy}`)
  }

  /** The same, but `undefined` for a path that leads nowhere. It looks for no suggestion, so it is quick. */
  find(path: string): PortRef | undefined {
    if (path.length > maxPathLength || !this.#portOf(fullName(path.trim()))) return undefined
    try {
      return this.resolve(path)
    } catch (error) {
      if (error instanceof PortError) return undefined
      throw error
    }
  }

  #portOf(path: string): Port | undefined {
    for (let end = path.length; end > 0; end--) {
      const port =
        (end === path.length || path[end] === '.' || path[end] === '[') && this.#byName.get(path.slice(0, end))
      if (port) return port
    }
    return undefined
  }
}

/** Whether a list such as `plcAccess.read` covers a path: by its port or a part that holds it, with `*` for any text. */
export function grants(patterns: readonly string[], ref: { path: string; port: { name: string } }): boolean {
  return patterns.some((pattern) => {
    const [head = '', ...pieces] = (pattern === '*' ? pattern : fullName(pattern)).split('*')
    if (!ref.path.startsWith(head)) return false
    const tail = pieces.pop()
    const endsStep = (at: number): boolean => at === ref.path.length || ref.path[at] === '.' || ref.path[at] === '['
    if (tail === undefined) return head.length >= ref.port.name.length && endsStep(head.length)
    let from = head.length
    for (const piece of pieces) {
      const at = ref.path.indexOf(piece, from)
      if (at < 0) return false
      from = at + piece.length
    }
    for (let end = Math.max(ref.port.name.length, from + tail.length); end <= ref.path.length; end++) {
      if (endsStep(end) && ref.path.endsWith(tail, end)) return true
    }
    return false
  })
}
