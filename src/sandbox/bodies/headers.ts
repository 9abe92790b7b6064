export type Headers = Record<string, string | string[]>

const token = /^[\w!#$%&'*+.^`|~-]+$/
const maxHeaderBytes = 16 * 1024
/** They frame the message, which is not for users' code to do. */
const framing = new Set([
  'content-length',
  'transfer-encoding',
  'connection',
  'keep-alive',
  'upgrade',
  'trailer',
  'expect',
])

/** Percent-encodes line breaks and all else that is not printable ASCII, so that a value stays one value. */
export function headerText(value: unknown): string {
  return String(value)
    .toWellFormed()
    .replace(/[^ -~]+/g, encodeURIComponent)
}

/** Headers from users' code, made safe and in lower case, with those that describe `body`. */
export function headersFor(given: unknown, body: { contentType?: string; length: number }): Headers {
  const headers: Headers = body.contentType ? { 'content-type': body.contentType } : {}
  let size = 0
  for (const [name, value] of Object.entries(given ?? {})) {
    if (!token.test(name)) throw new TypeError(`${JSON.stringify(name.slice(0, 100))} cannot be the name of a header`)
    const key = name.toLowerCase()
    // Only the encoder knows a form's boundary.
    const isForm = key === 'content-type' && body.contentType?.startsWith('multipart/')
    if (value === undefined || value === null || framing.has(key) || isForm) continue
    const text = Array.isArray(value) ? value.map(headerText) : headerText(value)
    size += key.length + String(text).length
    if (size > maxHeaderBytes) throw new RangeError(`the headers are over the limit of ${maxHeaderBytes} bytes`)
    headers[key] = text
  }
  if (body.contentType) headers['content-length'] = String(body.length)
  return headers
}
