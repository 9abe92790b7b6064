/** How deep the objects and arrays of a message may be nested. */
export const maxDepth = 64

export function pointerProblem(pointer: string): string | undefined {
  if (pointer !== '' && !pointer.startsWith('/'))
    return 'a JSON pointer has a slash before each step; write it like /celsius or /phases/0/volts'
  if (/~(?![01])/.test(pointer)) return 'in a JSON pointer, write ~0 for a tilde and ~1 for a slash within a name'
  return stepsOf(pointer).length > maxDepth ? `a JSON pointer has at most ${maxDepth} steps` : undefined
}

/** As RFC 6901 defines them. */
export function stepsOf(pointer: string): string[] {
  return pointer
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))
}

const isWithin = (inner: string, outer: string): boolean => inner[outer.length] === '/' && inner.startsWith(outer)

/** Whether one message cannot hold values at both places. No pointer means the whole message, as plain text. */
export function clash(one: string | undefined, other: string | undefined): boolean {
  if (one === undefined || other === undefined) return true
  return one === other || isWithin(one, other) || isWithin(other, one)
}
