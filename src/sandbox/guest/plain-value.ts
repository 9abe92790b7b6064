const maxDepth = 128

/** A copy that can leave the isolate: what JSON would keep, and also dates, bytes, bigints and `undefined`. */
export function plainValue(value: unknown, depth = 0): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') return undefined
  if (typeof value !== 'object' || value === null) return value
  if (depth > maxDepth) throw new RangeError(`the value refers to itself, or is nested deeper than ${maxDepth} levels`)
  if (Array.isArray(value)) return Array.from(value, (item) => plainValue(item, depth + 1))
  if (value instanceof Date) return new Date(value.getTime())
  // A view would take its whole buffer along.
  if (value instanceof Uint8Array || value instanceof ArrayBuffer) return new Uint8Array(new Uint8Array(value))
  if ('toJSON' in value && typeof value.toJSON === 'function') return plainValue(value.toJSON(), depth + 1)
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, plainValue(member, depth + 1)]))
}
