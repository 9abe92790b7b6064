// JSON that also carries bigint, bytes and non-finite numbers, as { "$": [type, text] }. It runs in browsers too.
const tag = '$'

function toBase64(bytes: Uint8Array): string {
  if (typeof Buffer === 'function') return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64')
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''))
}

function fromBase64(text: string): Uint8Array {
  if (typeof Buffer === 'function') return Buffer.from(text, 'base64')
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0))
}

const hasTag = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && Object.hasOwn(value, tag)

function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key]
  if (original instanceof Uint8Array) return { [tag]: ['bytes', toBase64(original)] }
  if (typeof value === 'bigint') return { [tag]: ['bigint', String(value)] }
  if (typeof value === 'number' && !Number.isFinite(value)) return { [tag]: ['number', String(value)] }
  return hasTag(value)
    ? { [tag]: ['object', Object.entries(value).filter(([, member]) => member !== undefined)] }
    : value
}

function revive(_key: string, value: unknown): unknown {
  if (!hasTag(value)) return value
  const [type, content] = value[tag] as [string, string]
  if (type === 'bytes') return fromBase64(content)
  if (type === 'bigint') return BigInt(content)
  if (type === 'number') return Number(content)
  return Object.fromEntries(content as unknown as [string, unknown][])
}

export function encode(value: unknown): string {
  return JSON.stringify(value, replace)
}

export function decode(text: string): unknown {
  return JSON.parse(text, text.includes(`"${tag}"`) ? revive : undefined)
}
