/** A refusal that a route's handler throws. The client gets `{ "error": message, ...details }`. */
export class HttpError extends Error {
  readonly status: number
  readonly details: Record<string, unknown>
  readonly headers: Record<string, string>

  constructor(
    status: number,
    message: string,
    { details = {}, headers = {} }: { details?: Record<string, unknown>; headers?: Record<string, string> } = {},
  ) {
    super(message)
    this.status = status
    this.details = details
    this.headers = headers
  }
}

export function methodNotAllowed(allowed: readonly string[]): HttpError {
  return new HttpError(405, `use ${allowed.join(' or ')}`, { headers: { allow: allowed.join(', ') } })
}

export function overloaded(message: string, status: 429 | 503 = 503): HttpError {
  return new HttpError(status, message, { headers: { 'retry-after': '1' } })
}
