import { HttpError } from '../../runtime/http/http-error.ts'
import type { ErrorData } from '../guest/messages.ts'
import type { Redactor } from '../logs/redaction.ts'

const statuses = { Thrown: 500, OutOfMemory: 500, Timeout: 504, TooDeep: 508, Overloaded: 429, Unavailable: 503 }

/** Why a call gave no result. Left uncaught in a route, it is answered with a fitting status. */
export class CallFailure extends HttpError {
  readonly code: keyof typeof statuses
  /** What the code threw. */
  readonly thrown: ErrorData | undefined

  constructor(code: CallFailure['code'], message: string, thrown?: ErrorData) {
    super(statuses[code], message, {
      details: thrown ? { data: thrown.data } : { code },
      headers: code === 'Overloaded' || code === 'Unavailable' ? { 'retry-after': '1' } : {},
    })
    this.code = code
    this.thrown = thrown
  }

  /** For the author, in a log or a status: `TypeError: … (line 3)`. */
  describe(): string {
    return this.thrown ? describeThrown(this.thrown) : this.message
  }
}

const maxMessageLength = 4096

/** Users' code chooses every member, so none is taken on trust. */
export function thrownFailure(reported: unknown, redact: Redactor): CallFailure {
  const { name, message, line, code, status, data } = (reported ?? {}) as Record<string, unknown>
  const thrown: ErrorData = {
    name: typeof name === 'string' ? name.slice(0, 100) : 'Error',
    message: typeof message === 'string' ? redact(message).slice(0, maxMessageLength) : '',
    line: typeof line === 'number' ? line : undefined,
    code,
    status,
    data,
  }
  return new CallFailure('Thrown', thrown.message, thrown)
}

function describeThrown({ name, message, line }: ErrorData): string {
  return `${name}: ${message}${line ? ` (line ${line})` : ''}`
}
