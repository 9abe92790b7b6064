import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'
import { Transform } from 'node:stream'

/** A TCP link to a loopback port, which a test can cut or make mute. */
export class Relay {
  url: string
  port: number
  /** When each connection arrived, on the monotonic clock. */
  readonly arrivals: number[] = []
  /** What the dialling ends have sent. */
  bytesSent = 0
  /** How fast the dialling ends receive. */
  bytesPerSecond = Infinity
  /** Replaces what passes towards one side. With `closes`, the connection ends after the replacement. */
  tampering?: { towards: 'dialler' | 'target'; replace(chunk: Buffer): Buffer; closes?: boolean }
  #mode: 'open' | 'cut' | 'mute' = 'open'
  readonly #sockets = new Set<Socket>()
  readonly #server = createServer({ noDelay: true })

  static async to(port: number) {
    const relay = new Relay()
    relay.#server.on('connection', (socket) => relay.#accept(socket, port))
    await once(relay.#server.listen(0, '127.0.0.1'), 'listening')
    relay.port = (relay.#server.address() as AddressInfo).port
    relay.url = `https://127.0.0.1:${relay.port}`
    return relay
  }

  get isInUse() {
    return this.#sockets.size > 0
  }

  /** Ends what is open. `cut` then ends each new connection at once, and `mute` accepts it and never answers. */
  set(mode: 'open' | 'cut' | 'mute') {
    this.#mode = mode
    for (const socket of this.#sockets) socket.destroy()
  }

  close() {
    this.set('cut')
    this.#server.close()
  }

  #throttle() {
    return new Transform({
      transform: (chunk, _encoding, done) => {
        if (this.bytesPerSecond === Infinity) done(null, chunk)
        else setTimeout(() => done(null, chunk), (1000 * chunk.length) / this.bytesPerSecond)
      },
    })
  }

  #tamper(towards: 'dialler' | 'target', receiver: Socket) {
    return new Transform({
      transform: (chunk, _encoding, done) => {
        if (this.tampering?.towards !== towards) done(null, chunk)
        else if (this.tampering.closes) receiver.write(this.tampering.replace(chunk), () => receiver.destroy())
        else done(null, this.tampering.replace(chunk))
      },
    })
  }

  #accept(socket: Socket, port: number) {
    this.arrivals.push(performance.now())
    const ends = this.#mode === 'open' ? [socket, connect({ port, host: '127.0.0.1', noDelay: true })] : [socket]
    for (const end of ends) {
      this.#sockets.add(end)
      end.on('error', () => undefined)
      end.on('close', () => {
        this.#sockets.delete(end)
        for (const each of ends) each.destroy()
      })
    }
    if (this.#mode === 'open') {
      socket.pipe(this.#tamper('target', ends[1])).pipe(ends[1])
      ends[1].pipe(this.#throttle()).pipe(this.#tamper('dialler', socket)).pipe(socket)
    }
    socket.on('data', ({ length }) => (this.bytesSent += length))
    if (this.#mode === 'cut') socket.destroy()
  }
}
