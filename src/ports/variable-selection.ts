import { fullName } from './layout.ts'
import { grants, type PortDirectory, type PortRef } from './port-directory.ts'
import { sizeOf } from './types.ts'

const [maxVariables, maxBytes] = [20_000, 4 * 2 ** 20]

export const selectionLimit = 'a publisher has at most 20,000 variables, which hold at most 4 MiB'

export interface Selection {
  /** Each is elementary, a string, or an array of those. */
  refs: PortRef[]
  /** The paths and patterns that lead to no port. */
  unmatched: string[]
  /** There were more than the limit allows, and `refs` has only the first. */
  isCut: boolean
}

/** Splits structs into their members, and arrays of structs or of arrays into their elements. */
function* piecesOf(ref: PortRef): Generator<PortRef> {
  const { path, type, offset } = ref
  if (type.kind === 'struct') {
    for (const member of type.members)
      yield* piecesOf({ ...ref, path: `${path}.${member.name}`, type: member.type, offset: offset + member.offset })
  } else if (type.kind === 'array' && (type.element.kind === 'struct' || type.element.kind === 'array')) {
    const [whole, stride] = [path.replace(/\[-?\d+:-?\d+\]$/, ''), sizeOf(type.element)]
    for (let index = 0; index < type.count; index++) {
      const element = `${whole}[${type.lower + index}]`
      yield* piecesOf({ ...ref, path: element, type: type.element, offset: offset + index * stride })
    }
  } else yield ref
}

/** A pattern leaves out the system's variables. */
export function* variablesMatching(directory: PortDirectory, pattern: string): Generator<PortRef> {
  if (!pattern.includes('*')) {
    const ref = directory.find(pattern)
    if (ref) yield* piecesOf(ref)
    return
  }
  const [head = ''] = (pattern === '*' ? pattern : fullName(pattern)).split('*')
  for (const port of directory.all) {
    if (!port.instance || !(port.name.startsWith(head) || head.startsWith(port.name))) continue
    const whole = { path: port.name, port, type: port.type, offset: port.offset }
    yield* piecesOf(whole).filter((piece) => grants([pattern], piece))
  }
}

/** What a list of paths and patterns stands for, each variable once. */
export function selectVariables(directory: PortDirectory, patterns: readonly string[]): Selection {
  const found = new Map<string, PortRef>()
  const unmatched = new Set(patterns)
  let bytes = 0
  for (const pattern of new Set(patterns)) {
    for (const ref of variablesMatching(directory, pattern)) {
      unmatched.delete(pattern)
      if (found.has(ref.path)) continue
      bytes += sizeOf(ref.type)
      if (found.size === maxVariables || bytes > maxBytes)
        return { refs: [...found.values()], unmatched: [], isCut: true }
      found.set(ref.path, ref)
    }
  }
  return { refs: [...found.values()], unmatched: [...unmatched], isCut: false }
}
