import type { Ask, Job } from './job.ts'

/** What a framing finds in the bytes that arrive. */
export interface FramingEvents {
  /** The answer fits the ask, whose job may have been given up long ago. */
  answered(ask: Ask, answer: Buffer): void
  /** Something came that was meant for this ask or may have been, and cannot be used. The job is to be asked again. */
  spoiled(ask: Ask): void
  /** A whole frame came for this ask, and is no answer to it. */
  malformed(ask: Ask): void
}

/** How requests and answers travel on a line, and how an answer finds its request. */
export interface Framing {
  readonly isRtu: boolean
  /** How long the line must have been quiet before the next request. */
  gapMs(job: Job): number
  /** A request that has to be sent before the job's own, if any. */
  preludeFor(job: Job): Buffer | undefined
  frame(ask: Ask): Buffer
  /** The bytes are only valid during the call. */
  receive(bytes: Buffer): void
  /** Nothing better has come for the job, so an answer that was held back is given now. Answers whether there was one. */
  release?(job: Job): boolean
  /** The connection has ended. */
  reset(): void
}

/** The rest of a frame may be this late, as when a USB adapter or a network holds it back. */
export const midFrameMs = 50
/** No device keeps more requests than this waiting for their answers. */
export const mostOwed = 64
export const noBytes: Buffer = Buffer.alloc(0)
