import * as z from 'zod/mini'
import { errorMessage, UserError } from '../resources/error-message.ts'

const text = z.optional(z.string())
const statusShape = z.object({
  kind: z.literal('Status'),
  code: z.optional(z.number()),
  reason: text,
  message: text,
  details: z.optional(
    z.object({ causes: z.optional(z.array(z.object({ reason: text, message: text, field: text }))) }),
  ),
})

/** The API answered, and refused. */
export class ApiError extends UserError {
  /** The HTTP status: 404 not found, 409 conflict or already there, 410 gone, 422 invalid. */
  readonly status: number
  /** The Status object's reason, such as `AlreadyExists`; empty where the answer was no Status. */
  readonly reason: string
  readonly causes: { reason?: string; message?: string; field?: string }[]

  constructor(httpStatus: number, body: unknown) {
    const status = statusShape.safeParse(body).data
    super(status?.message ?? `the API answered with HTTP status ${httpStatus}`)
    this.status = status?.code ?? httpStatus
    this.reason = status?.reason ?? ''
    this.causes = status?.details?.causes ?? []
  }
}

/** The API gave no answer, or broke off. */
export class ApiUnreachable extends UserError {
  constructor(server: string, cause: unknown) {
    const first = cause instanceof AggregateError ? (cause.errors[0] as unknown) : cause
    super(`cannot reach the API at ${server}: ${errorMessage(first)}`, { cause })
  }
}

export function isApiError(error: unknown, ...statuses: number[]): error is ApiError {
  return error instanceof ApiError && (statuses.length === 0 || statuses.includes(error.status))
}
