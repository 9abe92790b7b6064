import type { Socket } from 'node:net'
import type { IoContext } from '../../io-link.ts'
import { ConnectionUse } from './connections.ts'

const headerBytes = 7
const maxFrameBytes = 260
/** A client that sends thousands of requests at once must not hold up the thread of all devices. */
const requestsPerTurn = 8

/** Answers the requests of one connection in order, however they are spread over packets. */
export class ClientSession {
  readonly use: ConnectionUse
  readonly #socket: Socket
  readonly #answer: (request: Buffer) => Buffer
  readonly #trace: IoContext['trace']
  #pending: Buffer = Buffer.alloc(0)
  #state: 'reading' | 'behind' | 'closed' = 'reading'

  /** The socket must allow a half-close, since a client may stop sending before it has its answers. */
  constructor(socket: Socket, answer: (request: Buffer) => Buffer, trace: IoContext['trace']) {
    this.use = new ConnectionUse(socket.remoteAddress)
    this.#socket = socket
    this.#answer = answer
    this.#trace = trace
    socket.on('error', () => socket.destroy())
    socket.on('end', () => this.#state === 'reading' && socket.end())
    socket.on('data', (chunk: Buffer) => {
      this.#pending = this.#pending.length > 0 ? Buffer.concat([this.#pending, chunk]) : chunk
      this.#serve()
    })
  }

  close(): void {
    this.#state = 'closed'
    this.#socket.destroy()
  }

  #serve(): void {
    if (this.#state === 'closed') return
    for (let served = 0; this.#pending.length >= headerBytes; served++) {
      const end = 6 + this.#pending.readUInt16BE(4)
      if (this.#pending.readUInt16BE(2) !== 0 || end <= headerBytes || end > maxFrameBytes) return this.#hangUp()
      if (this.#pending.length < end) break
      if (served === requestsPerTurn || this.#socket.writableNeedDrain) return this.#fallBehind()
      this.#reply(this.#pending.subarray(0, end))
      this.#pending = this.#pending.subarray(end)
    }
    this.#state = 'reading'
    if (this.#socket.readableEnded) this.#socket.end()
    else this.#socket.resume()
  }

  #reply(request: Buffer): void {
    this.#trace?.('received', request)
    this.use.noteRequest(performance.now())
    const answer = this.#answer(request.subarray(headerBytes))
    const frame = Buffer.concat([request.subarray(0, 4), Buffer.of(0, answer.length + 1, request.readUInt8(6)), answer])
    if (!this.#socket.writable) return
    this.#trace?.('sent', frame)
    this.#socket.write(frame)
  }

  /** Nothing more is read meanwhile, so a client that never takes its answers costs a bounded amount of memory. */
  #fallBehind(): void {
    this.#state = 'behind'
    this.#socket.pause()
    if (this.#socket.writableNeedDrain) this.#socket.once('drain', () => setImmediate(() => this.#serve()))
    else setImmediate(() => this.#serve())
  }

  /** Nothing tells where the next request begins. The answers so far still go out. */
  #hangUp(): void {
    this.#trace?.('received', this.#pending.subarray(0, maxFrameBytes))
    this.#state = 'closed'
    this.#socket.pause().destroySoon()
  }
}
