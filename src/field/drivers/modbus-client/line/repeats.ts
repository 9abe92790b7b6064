import { exceptionOf, isRead } from '../requests.ts'
import type { Ask } from './job.ts'

/** The longest that a request waits for a second copy of the last answer to pass. */
const longestGapMs = 200

/** Some converters and repeaters send an RTU answer twice, and the copy could pass for the next answer. */
export class Repeats {
  /** A line that has repeated an answer is given this time to do so again before the next request. */
  gapMs = 0
  #previous: { frame: Buffer; at: number } | undefined
  /** By the unit and the read request. */
  readonly #lastFrames = new Map<string, Buffer>()

  /** The frame was taken as the answer to this ask. */
  note(ask: Ask, frame: Buffer): void {
    this.#previous = { frame, at: performance.now() }
    if (isRead(ask.request)) this.#lastFrames.set(keyOf(ask), frame)
  }

  /** Whether it is an answer with other values than this read had last time. Any other can do no harm. */
  bringsNews(ask: Ask, frame: Buffer): boolean {
    if (!isRead(ask.request) || exceptionOf(frame.subarray(1)) !== undefined) return false
    return !this.#lastFrames.get(keyOf(ask))?.equals(frame)
  }

  /** Its age says nothing, since a converter may keep the copy until the next request. */
  mayBeCopy(frame: Buffer): boolean {
    return this.#previous?.frame.equals(frame) === true
  }

  /** The size of a copy of the last answer that lies at `at` and that no request waits for, or 0. */
  sizeAt(bytes: Buffer, at: number): number {
    const previous = this.#previous
    if (!previous || bytes[at] !== previous.frame[0]) return 0
    if (!previous.frame.equals(bytes.subarray(at, at + previous.frame.length))) return 0
    this.gapMs = Math.max(this.gapMs, Math.min(longestGapMs, 2 * (performance.now() - previous.at) + 5))
    return previous.frame.length
  }
}

const keyOf = ({ job, request }: Ask): string => `${job.unit.id} ${request.toString('hex')}`
