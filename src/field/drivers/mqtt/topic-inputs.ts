import { formatDuration } from '../../../resources/duration.ts'
import type { IncomingMessage } from '../../mqtt/connect-to-broker.ts'
import type { Terminal } from '../../terminals.ts'
import { Payload, type Reading } from './read-payload.ts'

interface Input {
  terminal: Terminal
  reading?: Reading
  /** When the reading came or, without one, when the input was declared. */
  since: number
  /** When the last value that an exchange got had come. */
  handedOutSince?: number
  /** The BOOL that the last exchange got. */
  shown?: boolean
  /** A message has had the opposite since then. */
  hasFlipped?: boolean
}

interface Kept {
  /** Left out if the message was too large. */
  bytes: Buffer | undefined
  at: number
}

const isSame = (kept: Kept | undefined, bytes: Buffer | undefined): boolean =>
  kept !== undefined && (kept.bytes && bytes ? kept.bytes.equals(bytes) : kept.bytes === bytes)

/** The payload is a view of all that one read of the socket brought. */
const keep = (bytes: Buffer | undefined): Kept => ({ bytes: bytes && Buffer.from(bytes), at: performance.now() })

/** What the messages of one topic have said about its inputs, and when. It outlasts connections. */
export class TopicInputs {
  #inputs = new Map<string, Input>()
  #last: Kept | undefined
  /** A message that the broker retains although newer ones have come. */
  #outdated: Kept | undefined
  #liveMessages = 0

  /** Goes on from what another device of the node has heard on this topic. */
  copy(): TopicInputs {
    const copy = new TopicInputs()
    for (const [key, input] of this.#inputs) if (input.reading) copy.#inputs.set(key, { ...input })
    copy.#last = this.#last
    copy.#outdated = this.#outdated
    return copy
  }

  /** A new input starts from the topic's last message, at the age that it has. */
  declare(terminals: readonly Terminal[]): void {
    const [before, last] = [this.#inputs, this.#last]
    let payload: Payload | undefined
    const started = (terminal: Terminal): Input => {
      const reading = last && (payload ??= new Payload(last.bytes)).read(terminal)
      return { terminal, reading, since: last && reading ? last.at : performance.now() }
    }
    this.#inputs = new Map(terminals.map((each) => [each.key, before.get(each.key) ?? started(each)]))
  }

  /** A pulse from before the gap is not handed out after it. */
  noteNewConnection(): void {
    this.#liveMessages = 0
    for (const input of this.#inputs.values()) Object.assign(input, { shown: undefined, hasFlipped: false })
  }

  /**
   * Answers whether to subscribe again, which makes the broker show what it retains. Only so can a leftover be told
   * from a message that was published during a later gap. That is asked ever more seldom.
   */
  hear({ payload: bytes, isRetained }: IncomingMessage): boolean {
    if (!isRetained) {
      if (isSame(this.#outdated, bytes)) [this.#outdated, this.#liveMessages] = [undefined, 0]
      this.#take(keep(bytes))
      return Number.isInteger(Math.log2(++this.#liveMessages))
    }
    if (isSame(this.#last, bytes)) this.#outdated = undefined
    else if (this.#liveMessages > 0) this.#outdated = keep(bytes)
    else if (!isSame(this.#outdated, bytes)) {
      this.#outdated = undefined
      this.#take(keep(bytes))
    }
    return false
  }

  /** Answers nothing while the first message may still come. */
  read(key: string, timeoutMs: number, now: number): Reading | undefined {
    const input = this.#inputs.get(key)
    if (!input) return undefined
    const { reading, shown, hasFlipped } = input
    input.shown = undefined
    input.hasFlipped = false
    if (reading && 'cause' in reading) return reading
    if (now - input.since >= timeoutMs) return { cause: this.#whySilent(input, timeoutMs) }
    if (reading) input.handedOutSince = input.since
    if (typeof reading?.value !== 'boolean') return reading
    // A pulse that began and ended between two exchanges lasts for one.
    input.shown = hasFlipped ? !shown : reading.value
    return { value: input.shown }
  }

  /** In milliseconds since 1970. */
  lastValidAt(key: string): number | undefined {
    const since = this.#inputs.get(key)?.handedOutSince
    return since && Math.round(Date.now() - (performance.now() - since))
  }

  #take(message: Kept): void {
    this.#last = message
    const payload = new Payload(message.bytes)
    for (const input of this.#inputs.values()) {
      const reading = payload.read(input.terminal)
      if (!reading) continue
      input.reading = reading
      input.since = message.at
      if (input.shown !== undefined && 'value' in reading && reading.value !== input.shown) input.hasFlipped = true
    }
  }

  #whySilent({ terminal, reading, since }: Input, timeoutMs: number): string {
    const limit = `within the timeout of ${formatDuration(timeoutMs)}`
    if (this.#last && !reading) return `no message has had ${terminal.jsonPointer}; check jsonPointer`
    if (!this.#last) return `no message came ${limit}; check the topic, or raise spec.timeout for a slower sender`
    const lacking = this.#last.at > since ? ` with ${terminal.jsonPointer}` : ''
    return `no new message${lacking} came ${limit}; raise spec.timeout for a slower sender`
  }
}
