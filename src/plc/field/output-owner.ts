/** Who decides the value of an output, or of the part of an array that one wire feeds. */
export type Owner =
  /** Its `safeValue`. */
  | 'safe'
  /** A person's force. */
  | 'force'
  /** The port at the start of its wire. */
  | 'logic'
  /** The value from before an online change, until the wire's task has taken over. */
  | 'handover'
  /** A person's write, or the channel's `initial`. */
  | 'write'

export interface WireFacts {
  /** Logic has computed the port at its start, or a person has set it. */
  hasAuthor: boolean
  /** That port's task runs in this data space. */
  isLive: boolean
  /** The output had an owner when the project changed. */
  hasEarlierValue: boolean
  /** The same wire fed it then. */
  isUnchanged: boolean
  sinceChangeMs: number
}

export interface OutputFacts {
  /** The tasks are released, and none has overrun its watchdog. */
  isRunning: boolean
  isForced: boolean
  isWritten: boolean
  wire?: WireFacts
}

/** Long enough for a first cycle, so that moving an output to another program does not make it blink. */
const handoverMs = 1000

/** The one place that decides it. Whatever no rule gives to someone is safe. */
export function ownerOf({ isRunning, isForced, isWritten, wire }: OutputFacts): Owner {
  if (!isRunning) return 'safe'
  if (isForced) return 'force'
  if (!wire) return isWritten ? 'write' : 'safe'
  if (wire.hasAuthor && wire.isLive) return 'logic'
  // A task that is only finishing its last cycle of the old project is under its watchdog, however long that takes.
  const isStillFed = wire.isUnchanged && wire.hasAuthor
  return wire.hasEarlierValue && (isStillFed || wire.sinceChangeMs < handoverMs) ? 'handover' : 'safe'
}
