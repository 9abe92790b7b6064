import { connect, createServer, type Socket } from 'node:net'
import { pipeline } from 'node:stream/promises'
import { listen } from '../../network/listen.ts'

/** A port that is open on every replica. The leader serves its connections, and the others pass theirs on to it. */
export class FrontDoor {
  serve: ((socket: Socket) => void) | undefined
  /** The leader's `host:port`. */
  forwardTo: string | undefined
  readonly #sockets = new Set<Socket>()
  readonly #server = createServer({ pauseOnConnect: true, noDelay: true }, (socket) => this.#accept(socket))

  listen(port: number, address: string, flag: string): Promise<number> {
    return listen(this.#server, port, address, flag)
  }

  /** Ends the open connections, as when the leader has changed. */
  dropConnections(): void {
    for (const socket of this.#sockets) socket.destroy()
  }

  close(): void {
    this.#server.close()
    this.dropConnections()
  }

  #accept(socket: Socket): void {
    this.#sockets.add(socket)
    socket.on('error', () => socket.destroy()).once('close', () => this.#sockets.delete(socket))
    if (this.serve) return this.serve(socket)
    const leader = URL.parse(`tcp://${this.forwardTo ?? ''}`)
    if (!leader?.port) return void socket.destroy()
    const onward = connect({ host: leader.hostname.replace(/^\[|\]$/g, ''), port: Number(leader.port), noDelay: true })
    pipeline(socket, onward, socket).catch(() => onward.destroy())
  }
}
