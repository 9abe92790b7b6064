import { DeviceConnection, linksClosed } from '../../field/device-connection.ts'
import { type IoAnswer, type IoLink, type IoRequest, type OfferedChannel, Refusal } from '../../field/io-link.ts'
import { readOnce } from '../../field/read-plan.ts'
import { GatheredReadings } from '../../field/readings.ts'
import type { Terminal } from '../../field/terminals.ts'
import { pause } from '../../pacing/backoff.ts'
import type { IoSettings } from '../../protocol/parts/io-device.ts'
import { errorMessage } from '../../resources/error-message.ts'

export interface Frame {
  /** Since the visit began. */
  atMs: number
  direction: 'sent' | 'received'
  content: Buffer | string
  /** The bytes or characters that are left off its end. */
  omitted: number
}

const frameLimits = { count: 2000, length: 1024 }
/** A device may ignore one request and answer the next, but one that is gone must not cost a timeout for each. */
const maxFailuresInARow = 3
const askAgainAfterMs = 100

/** One stay at a device. It gives the link no output and sends no request with a write, so it cannot change anything. */
export class DeviceVisit {
  readonly readings = new GatheredReadings()
  readonly frames: Frame[] = []
  omittedFrames = 0
  readonly #settings: IoSettings
  readonly #connection: DeviceConnection
  readonly #began = performance.now()
  readonly #ending = new AbortController()
  #reads: readonly Terminal[] = []
  #failuresInARow = 0

  constructor(settings: IoSettings, listenAddress: string) {
    this.#settings = settings
    this.#connection = new DeviceConnection({
      settings: () => settings,
      listenAddress,
      rewriteOutputs: () => undefined,
      trace: (direction, frame) => this.#record(direction, frame),
    })
  }

  /** Fills `readings`, and waits up to the timeout for values that the device sends when it likes. */
  async read(reads: readonly Terminal[]): Promise<void> {
    this.#reads = reads
    const link = await this.#link()
    if (reads.length === 0) return this.#checkPresence(link)
    const deadline = performance.now() + this.#settings.timeoutMs
    for (let missing = reads; ; await pause(askAgainAfterMs, this.#ending.signal)) {
      const isLastTry = performance.now() >= deadline
      // A server has a value for every input, also for one that no client has set.
      const asked = missing.filter((input) => link.listener?.isWritten?.(input) ?? true)
      if (asked.length > 0) await readOnce(link, asked, (request) => this.#perform(request), this.readings)
      missing = missing.filter((input) => !this.readings.covers(input))
      if (missing.length === 0 || isLastTry || this.#ending.signal.aborted) return
    }
  }

  /** Answers nothing where the protocol cannot list its variables. */
  async browse(options: {
    from?: string
    limit: number
  }): Promise<{ offered: OfferedChannel[]; isCut: boolean } | undefined> {
    return (await this.#link()).browse?.(options)
  }

  /** Also ends what is under way. */
  async end(): Promise<void> {
    this.#ending.abort()
    this.#connection.close()
    await linksClosed()
  }

  async #link(): Promise<IoLink> {
    if (this.#connection.link) return this.#connection.link
    this.#ending.signal.throwIfAborted()
    const link = await this.#connection.open()
    if (this.#ending.signal.aborted) await this.end()
    this.#ending.signal.throwIfAborted()
    link.declare?.([], this.#reads)
    return link
  }

  /** A server cannot ask, so it waits for the frames of its clients. */
  async #checkPresence(link: IoLink): Promise<void> {
    if (link.listener) await pause(this.#settings.timeoutMs, this.#ending.signal)
    else await this.#connection.perform(link, { writes: [], reads: [] })
  }

  async #perform({ reads }: IoRequest): Promise<IoAnswer> {
    const link = await this.#link()
    try {
      const answer = await this.#connection.perform(link, { writes: [], reads })
      this.#failuresInARow = 0
      return answer
    } catch (error) {
      this.#failuresInARow = error instanceof Refusal ? 0 : this.#failuresInARow + 1
      if (error instanceof Refusal || this.#failuresInARow >= maxFailuresInARow || this.#ending.signal.aborted)
        throw error
      return { values: new Map(), unread: new Map(reads.map(({ key }) => [key, errorMessage(error)])) }
    }
  }

  #record(direction: Frame['direction'], frame: Uint8Array | string): void {
    if (this.frames.length >= frameLimits.count) {
      this.omittedFrames++
      return
    }
    const { length } = frameLimits
    const content = typeof frame === 'string' ? frame.slice(0, length) : Buffer.from(frame.subarray(0, length))
    const atMs = Math.round(performance.now() - this.#began)
    this.frames.push({ atMs, direction, content, omitted: frame.length - content.length })
  }
}
