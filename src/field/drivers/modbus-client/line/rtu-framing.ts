import type { SerialSettings } from '../client-settings.ts'
import { addressOf, answers, isAnsweredByCopy, readRequest, tableOf, usualSize } from '../requests.ts'
import { type Framing, type FramingEvents, midFrameMs, noBytes } from './framing.ts'
import type { Ask, Job } from './job.ts'
import { OwedAnswers } from './owed-answers.ts'
import { Repeats } from './repeats.ts'

/** The unit's number before a request or an answer, and the CRC after it. */
export const rtuOverhead = 3

const crcTable = Uint16Array.from({ length: 256 }, (_none, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = byte & 1 ? (byte >> 1) ^ 0xa001 : byte >> 1
  return byte
})

/** It is 0 over a frame that ends in its own CRC. */
function crcOf(bytes: Buffer, from: number, to: number): number {
  let crc = 0xffff
  for (let at = from; at < to; at++) crc = (crc >> 8) ^ (crcTable[(crc ^ (bytes[at] as number)) & 0xff] as number)
  return crc
}

/** How long one byte takes. Behind a converter the line's speed is unknown. */
export const characterMs = (serial: SerialSettings | undefined): number =>
  serial ? (1000 * (1 + serial.dataBits + Number(serial.parity !== 'none') + serial.stopBits)) / serial.baudRate : 0

/** Modbus RTU. Frames are found by their content, since adapters and networks do not keep the pauses between them. */
export class RtuFraming implements Framing {
  readonly isRtu = true
  readonly #events: FramingEvents
  readonly #owed = new Map<number, OwedAnswers>()
  #pending = noBytes
  #sent: { ask: Ask; frame: Buffer; isEchoDue: boolean } | undefined
  /** Whether the adapter returns what it sends. Until that is known, an echo could pass for the answer to some writes. */
  #echoes: boolean | undefined
  readonly #repeats = new Repeats()
  /** It may be a copy or an old answer, and is taken only if no other follows. `frame` is gone if one has. */
  #held: { ask: Ask; owed: OwedAnswers; frame: Buffer | undefined; mayBeOld: boolean } | undefined

  constructor(events: FramingEvents) {
    this.#events = events
  }

  gapMs({ member }: Job): number {
    return Math.max(
      1.75,
      3.5 * characterMs(member.serial),
      this.#repeats.gapMs,
      this.#pending.length > 2 ? midFrameMs : 0,
    )
  }

  preludeFor(job: Job): Buffer | undefined {
    const { request, unit } = job
    if (unit.id === 0) return undefined
    if (this.#sent?.isEchoDue) this.#echoes ??= false
    if (this.#echoes === undefined && isAnsweredByCopy(request))
      return readRequest(tableOf(request), addressOf(request), 1)
    return this.#owed.get(unit.id)?.markerFor(job)
  }

  frame(ask: Ask): Buffer {
    const { request, job } = ask
    const frame = Buffer.allocUnsafe(request.length + rtuOverhead)
    frame[0] = job.unit.id
    frame.set(request, 1)
    frame.writeUInt16LE(crcOf(frame, 0, frame.length - 2), frame.length - 2)
    this.#dropPending()
    this.#held = undefined
    this.#sent = { ask, frame, isEchoDue: this.#echoes === true || !isAnsweredByCopy(request) }
    if (job.unit.id === 0) return frame
    if (!this.#owed.has(job.unit.id)) this.#owed.set(job.unit.id, new OwedAnswers())
    this.#owed.get(job.unit.id)?.add(ask)
    return frame
  }

  receive(chunk: Buffer): void {
    const bytes = Buffer.concat([this.#pending, chunk])
    let [at, strayFrom] = [0, 0]
    while (at + 3 <= bytes.length) {
      const size = this.#consume(bytes, at)
      if (size === undefined) break
      if (size > 0) {
        this.#trace(bytes.subarray(strayFrom, at))
        this.#trace(bytes.subarray(at, (strayFrom = at + size)))
      }
      at += size || 1
    }
    this.#trace(bytes.subarray(strayFrom, at))
    this.#pending = bytes.subarray(at)
  }

  /** What the units owe stays, since a converter passes a late answer on to the next connection. */
  reset(): void {
    this.#dropPending()
    this.#sent = this.#held = undefined
    // It may come back with another adapter.
    this.#echoes &&= undefined
  }

  release(job: Job): boolean {
    if (this.#held?.ask.job !== job || !this.#held.frame) return false
    this.#take(this.#held.owed, this.#held.frame)
    return true
  }

  /** Answers the size of the frame at `at`: 0 if there is none, and nothing if only more bytes can tell. */
  #consume(bytes: Buffer, at: number): number | undefined {
    const sent = this.#sent
    const owed = this.#owed.get(bytes[at] as number)
    const answerBytes = owed?.sizeAt(bytes, at + 1) ?? 0
    const size = answerBytes + rtuOverhead
    const isWhole = answerBytes > 0 && at + size <= bytes.length
    const isSound = isWhole && crcOf(bytes, at, at + size) === 0
    if (sent?.isEchoDue && beginsWith(bytes, at, sent.frame)) {
      if (at + sent.frame.length <= bytes.length) {
        sent.isEchoDue = false
        this.#echoes = true
        return sent.frame.length
      }
      if (this.#echoes || !isSound) return undefined
    }
    if (!owed || answerBytes === 0) return this.#repeats.sizeAt(bytes, at)
    if (!isWhole) return undefined
    if (isSound) {
      this.#weigh(owed, bytes.subarray(at, at + size))
      return size
    }
    // Noise hardly has the beginning and the size of the very answer that is awaited.
    if (sent && sent.frame[0] === bytes[at] && answerBytes === usualSize(sent.ask.request)) {
      if (at + size === bytes.length) owed.takeDamaged()
      this.#events.spoiled(sent.ask)
    }
    return 0
  }

  #weigh(owed: OwedAnswers, frame: Buffer): void {
    const [ask, held, answer] = [this.#sent?.ask, this.#held, frame.subarray(1, -2)]
    if (!ask || ask.job.isSettled || ask.job.unit.id !== frame[0] || !answers(ask.request, answer))
      return this.#take(owed, frame)
    if (held?.mayBeOld) {
      // Either of the two may be the old one, so the request is made again.
      if (held.frame) owed.take(answer)
      held.frame = undefined
      return
    }
    const mayBeOld = owed.mayBeOutOfOrder(answer)
    if (held || !(mayBeOld || this.#repeats.mayBeCopy(frame)) || !this.#repeats.bringsNews(ask, frame))
      return this.#take(owed, frame)
    this.#held = { ask, owed, frame, mayBeOld }
    this.#events.spoiled(ask)
  }

  #take(owed: OwedAnswers, frame: Buffer): void {
    const answer = frame.subarray(1, -2)
    const { ask, unsure } = owed.take(answer)
    if (this.#held?.owed === owed) this.#held = undefined
    if (ask) {
      if (this.#sent?.ask === ask && this.#sent.isEchoDue) this.#echoes = this.#sent.isEchoDue = false
      this.#repeats.note(ask, frame)
      this.#events.answered(ask, answer)
    }
    if (unsure) this.#events.spoiled(unsure)
  }

  #dropPending(): void {
    this.#trace(this.#pending)
    this.#pending = noBytes
  }

  #trace(bytes: Buffer): void {
    if (bytes.length > 0) this.#sent?.ask.job.member.trace?.('received', bytes)
  }
}

/** As far as the bytes reach. */
function beginsWith(bytes: Buffer, at: number, frame: Buffer): boolean {
  const size = Math.min(frame.length, bytes.length - at)
  return bytes[at] === frame[0] && bytes.compare(frame, 0, size, at, at + size) === 0
}
