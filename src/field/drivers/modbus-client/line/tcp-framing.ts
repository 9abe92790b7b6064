import { answers, answerSize } from '../requests.ts'
import { type Framing, type FramingEvents, midFrameMs, mostOwed, noBytes } from './framing.ts'
import type { Ask } from './job.ts'

const headerBytes = 7
/** The header, and the two bytes that tell an answer's size. */
const tellingBytes = headerBytes + 2

/** Modbus TCP. A transaction number ties each answer to its request, and all else that arrives is skipped. */
export class TcpFraming implements Framing {
  readonly isRtu = false
  readonly #events: FramingEvents
  readonly #owed = new Map<number, Ask>()
  /** Known, so that a second copy of its answer is skipped whole, and nothing in its data can pass for a frame. */
  #answered: { transaction: number; ask: Ask } | undefined
  #transaction = 0
  #last: Ask | undefined
  #pending = noBytes

  constructor(events: FramingEvents) {
    this.#events = events
  }

  gapMs(): number {
    return this.#pending.length >= tellingBytes ? midFrameMs : 0
  }

  preludeFor(): undefined {}

  frame(ask: Ask): Buffer {
    // The answer to this request must not fill up a frame that was cut short.
    if (this.#pending.length >= tellingBytes) this.#dropPending()
    this.#transaction = (this.#transaction % 0xffff) + 1
    this.#owed.set(this.#transaction, (this.#last = ask))
    if (this.#owed.size > mostOwed) this.#forgetOldest()
    const frame = Buffer.allocUnsafe(headerBytes + ask.request.length)
    frame.writeUInt16BE(this.#transaction, 0)
    frame.writeUInt32BE(ask.request.length + 1, 2)
    frame[6] = ask.job.unit.id
    frame.set(ask.request, headerBytes)
    return frame
  }

  receive(chunk: Buffer): void {
    const bytes = this.#pending.length > 0 ? Buffer.concat([this.#pending, chunk]) : chunk
    let [at, strayFrom] = [0, 0]
    while (at + tellingBytes <= bytes.length) {
      const size = this.#frameSize(bytes, at)
      if (at + size > bytes.length) break
      if (size > 0) {
        this.#traceStray(bytes, strayFrom, at)
        this.#take(Buffer.from(bytes.subarray(at, at + size)))
        strayFrom = at + size
      }
      at += size || 1
    }
    this.#traceStray(bytes, strayFrom, at)
    this.#pending = at < bytes.length ? Buffer.from(bytes.subarray(at)) : noBytes
  }

  reset(): void {
    this.#owed.clear()
    this.#dropPending()
  }

  #askOf(transaction: number): Ask | undefined {
    return this.#owed.get(transaction) ?? (this.#answered?.transaction === transaction ? this.#answered.ask : undefined)
  }

  /** 0 where no frame for one of our requests begins. */
  #frameSize(bytes: Buffer, at: number): number {
    if (bytes[at + 2] !== 0 || bytes[at + 3] !== 0 || bytes[at + 4] !== 0) return 0
    const ask = this.#askOf(bytes.readUInt16BE(at))
    const size = 6 + (bytes[at + 5] as number)
    if (!ask || size < tellingBytes) return 0
    if (size === headerBytes + answerSize(ask.request, bytes, at + headerBytes)) return size
    // Stray bytes can look like a header, but hardly like one that gives the size of all that came.
    return at === 0 && size === bytes.length ? size : 0
  }

  #take(frame: Buffer): void {
    const transaction = frame.readUInt16BE(0)
    const ask = this.#owed.get(transaction)
    this.#askOf(transaction)?.job.member.trace?.('received', frame)
    if (!ask) return
    this.#owed.delete(transaction)
    this.#answered = { transaction, ask }
    const [answer, { id }] = [frame.subarray(headerBytes), ask.job.unit]
    // The units 0 and 255 mean whichever device has this IP address, and it may answer with its own number.
    if (answers(ask.request, answer) && (frame[6] === id || id === 0 || id === 255)) this.#events.answered(ask, answer)
    else this.#events.malformed(ask)
  }

  #dropPending(): void {
    const ask = this.#pending.length >= tellingBytes && this.#owed.get(this.#pending.readUInt16BE(0))
    this.#traceStray(this.#pending, 0, this.#pending.length)
    this.#pending = noBytes
    if (ask) this.#events.spoiled(ask)
  }

  #forgetOldest(): void {
    const [transaction] = this.#owed.entries().find(([, { job }]) => job.isSettled) ?? []
    if (transaction !== undefined) this.#owed.delete(transaction)
  }

  #traceStray(bytes: Buffer, from: number, to: number): void {
    if (to > from) this.#last?.job.member.trace?.('received', Buffer.from(bytes.subarray(from, to)))
  }
}
