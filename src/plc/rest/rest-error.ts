import { HttpError } from '../../runtime/http/http-error.ts'

export type Domain = 'auth' | 'project' | 'sessions' | 'groups' | 'variables' | 'service'

export interface ErrorDetail {
  domain: Domain
  reason: string
  message: string
}

/** A refusal in the shape that PLCnext clients read: the first of `error.details` has `domain` and `reason`. */
export class RestError extends HttpError {
  readonly detail: ErrorDetail

  constructor(status: number, detail: ErrorDetail, options: ConstructorParameters<typeof HttpError>[2] = {}) {
    super(status, detail.message, options)
    this.detail = detail
  }
}

export function invalidRequest(domain: Domain, message: string): RestError {
  return new RestError(400, { domain, reason: 'invalidRequest', message })
}

export function unauthorized(reason: string, code: 'invalid_token' | 'invalid_grant', message: string): RestError {
  const headers = { 'www-authenticate': `Bearer realm="pxcapi", error="${code}"` }
  return new RestError(401, { domain: 'auth', reason, message }, { headers })
}

export function tooMany(domain: Domain, message: string): RestError {
  return new RestError(503, { domain, reason: 'serviceUnavailable', message }, { headers: { 'retry-after': '5' } })
}
