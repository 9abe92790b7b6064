/**
 * A refusal whose code and message reach the caller, also across a connection. `Unavailable` means that the other end is
 * down or was lost mid-call.
 */
export class CodedError extends Error {
  readonly code: 'Invalid' | 'NotFound' | 'Forbidden' | 'Conflict' | 'Unavailable' | 'Internal'

  constructor(code: CodedError['code'], message: string) {
    super(message)
    this.code = code
  }
}
