import { randomBytes } from 'node:crypto'
import type { Socket } from 'node:net'
import { Duplex } from 'node:stream'

/** Stands in for the payload of a message that was too large. No sender can know these bytes. */
export const omittedPayload: Buffer = randomBytes(16)

/** The bytes are not MQTT, or not the version that was asked for. */
export class Garbled extends Error {
  constructor() {
    super('the broker sent something that is not MQTT; check the port, and whether it needs mqtts://')
  }
}

const [connack, publish] = [2, 3]
/** After this long, the thread's other work gets a turn, however much the broker sends. */
const turnMs = 2

interface Header {
  type: number
  /** Where the fixed header ends. */
  start: number
  end: number
}

function headerOf(bytes: Buffer): Header | undefined {
  let length = 0
  for (let at = 1; at < bytes.length; at++) {
    const byte = bytes.readUInt8(at)
    length += (byte & 127) * 128 ** (at - 1)
    if (byte < 128) return { type: bytes.readUInt8(0) >> 4, start: at + 1, end: at + 1 + length }
    if (at === 4) throw new Garbled()
  }
  return undefined
}

function packetOf(firstByte: number, body: Buffer): Buffer {
  const header = [firstByte]
  for (let left = body.length; left > 0; left >>= 7) header.push((left & 127) | (left > 127 ? 128 : 0))
  return Buffer.concat([Buffer.from(header), body])
}

/**
 * Lies between the socket and the library, which would buffer a packet of any size, work through a flood without a
 * break, and throw at some malformed packets where nothing can catch it.
 */
export class PacketGate extends Duplex {
  readonly #socket: Socket
  readonly #maxBytes: number
  readonly #hasProperties: boolean
  #pending: Buffer = Buffer.alloc(0)
  #bytesToSkip = 0
  #isGreeted = false
  #isFull = false
  #hasSocketEnded = false
  #nextTurn: NodeJS.Timeout | undefined

  constructor(socket: Socket, maxBytes: number, hasProperties: boolean) {
    // As objects, the packets reach the library one by one, and it handles each within the call that brings it.
    super({ readableObjectMode: true })
    this.#socket = socket
    this.#maxBytes = maxBytes
    this.#hasProperties = hasProperties
    socket.on('error', (error) => this.destroy(error))
    socket.on('readable', () => this.#passOn())
    socket.on('close', () => {
      this.#hasSocketEnded = true
      this.#passOn()
    })
  }

  /** `pipe` turns what the library throws at a packet into an error of the library's stream, to which nobody listens. */
  override pipe<T extends NodeJS.WritableStream>(destination: T): T {
    destination.on('error', () => this.destroy(new Garbled()))
    return super.pipe(destination)
  }

  /** Packets that waited for room to acknowledge them are handled in the event `drain`. */
  override emit(event: string | symbol, ...values: unknown[]): boolean {
    try {
      return super.emit(event, ...values)
    } catch {
      this.destroy(new Garbled())
      return true
    }
  }

  override _read(): void {
    if (!this.#isFull) return
    this.#isFull = false
    this.#passOnLater()
  }

  override _writev(chunks: { chunk: Buffer }[], done: (error?: Error | null) => void): void {
    this.#socket.write(Buffer.concat(chunks.map(({ chunk }) => chunk)), done)
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#nextTurn)
    done(error)
  }

  #passOnLater(): void {
    this.#nextTurn ??= setTimeout(() => {
      this.#nextTurn = undefined
      this.#passOn()
    })
  }

  #passOn(): void {
    const until = performance.now() + turnMs
    try {
      while (!this.destroyed && !this.#isFull && !this.#nextTurn) {
        const packet = this.#takePacket()
        if (packet) this.#isFull = !this.push(packet)
        else if (!this.#readMore()) break
        if (performance.now() > until) this.#passOnLater()
      }
    } catch (error) {
      this.destroy(error as Error)
    }
  }

  #readMore(): boolean {
    const chunk = this.#socket.read() as Buffer | null
    if (chunk) this.#pending = this.#pending.length > 0 ? Buffer.concat([this.#pending, chunk]) : chunk
    // The last packet, which may say why the broker hung up, is handled first.
    else if (this.#hasSocketEnded) setImmediate(() => this.destroy())
    return chunk !== null
  }

  #take(count: number): Buffer {
    const taken = this.#pending.subarray(0, count)
    this.#pending = this.#pending.subarray(count)
    return taken
  }

  #takePacket(): Buffer | undefined {
    if (this.#bytesToSkip > 0) this.#bytesToSkip -= this.#take(this.#bytesToSkip).length
    const header = headerOf(this.#pending)
    if (!header) return undefined
    if (!this.#isGreeted && header.type !== connack) throw new Garbled()
    this.#isGreeted = true
    // No subscription asks for QoS 2, and the library would store such messages without a limit.
    if (header.type === publish && this.#pending.readUInt8(0) & 0b100) throw new Garbled()
    if (header.end <= this.#maxBytes) return this.#pending.length < header.end ? undefined : this.#take(header.end)
    if (header.type !== publish) throw new Error(`the broker sent a packet of more than ${this.#maxBytes} bytes`)
    return this.#takeWithoutPayload(header)
  }

  /** Keeps the topic and the packet's number, so that the message is acknowledged and its subscriber is told. */
  #takeWithoutPayload({ start, end }: Header): Buffer | undefined {
    if (this.#pending.length < start + 2) return undefined
    const firstByte = this.#pending.readUInt8(0)
    const kept = start + 2 + this.#pending.readUInt16BE(start) + (firstByte & 0b110 ? 2 : 0)
    if (kept > end) throw new Garbled()
    if (this.#pending.length < kept) return undefined
    this.#bytesToSkip = end - kept
    const noProperties = Buffer.alloc(this.#hasProperties ? 1 : 0)
    return packetOf(firstByte, Buffer.concat([this.#take(kept).subarray(start), noProperties, omittedPayload]))
  }
}
