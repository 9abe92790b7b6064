import type { StatusCode } from 'node-opcua-status-code'

/** Without the bits that tell of a limit or an overflow, which come and go. */
export const nameOf = ({ name }: StatusCode): string => /^[A-Za-z]+/.exec(name)?.[0] ?? name

export const isGood = ({ value }: StatusCode): boolean => value >>> 30 === 0

const remedies: Record<string, string> = {
  BadNodeIdUnknown: 'the server has no such node; check nodeId',
  BadAttributeIdInvalid: 'the node is no variable; check nodeId',
  BadNotWritable: 'the variable is read-only',
  BadUserAccessDenied: 'this user lacks the right; check loginSecret',
  BadTooManyMonitoredItems: 'the server cannot monitor so many variables',
}

/** The cause that the status of a channel gives. */
export const causeOf = (status: string): string =>
  remedies[status] ? `${status}: ${remedies[status]}` : `the server reports ${status}`

/** The server said no to a whole call, and the session stands. */
export class ServiceRefusal extends Error {
  readonly status: string

  constructor(status: string) {
    super(causeOf(status))
    this.status = status
  }
}

/** For a call whose refusal does no harm. */
export function unlessRefusal(error: unknown): undefined {
  if (!(error instanceof ServiceRefusal)) throw error
}
