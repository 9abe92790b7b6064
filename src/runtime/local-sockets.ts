import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import type { HostName } from '../protocol/part.ts'
import { CodedError } from '../resources/coded-error.ts'
import type { Dispatcher } from '../rpc/dispatcher.ts'
import { RpcPeer } from '../rpc/peer.ts'
import { socketChannel } from '../rpc/socket-channel.ts'
import { SocketFolder } from './socket-folder.ts'

export { runFolder } from './socket-folder.ts'

/** The Unix sockets by which a node's processes reach each other. Only the agent's user may open their folder. */
export class LocalSockets {
  readonly #folder: SocketFolder
  readonly #outgoing = new Map<HostName, Promise<RpcPeer>>()
  readonly #peers = new Set<RpcPeer>()
  readonly #server = createServer()
  #closed = false

  constructor(dataDir: string) {
    this.#folder = new SocketFolder(dataDir)
  }

  async listen(host: HostName, served: Dispatcher): Promise<void> {
    this.#server.on('connection', (socket) => this.#track(new RpcPeer(socketChannel(socket), served)))
    await this.#folder.listen(this.#server, `${host}.sock`)
  }

  /** The connection to a process, made anew if it was lost. */
  reach(host: HostName): Promise<RpcPeer> {
    let peer = this.#outgoing.get(host)
    if (!peer) {
      peer = this.#connect(host)
      this.#outgoing.set(host, peer)
      const forget = (): boolean => this.#outgoing.delete(host)
      void peer.then((connected) => connected.closed).then(forget, forget)
    }
    return peer
  }

  close(): void {
    if (this.#closed) return
    this.#closed = true
    this.#server.close()
    for (const peer of this.#peers) peer.close('the node is shutting down')
    this.#folder.close()
  }

  async #connect(host: HostName): Promise<RpcPeer> {
    if (this.#closed) throw new CodedError('Unavailable', 'the node is shutting down')
    const socket = connect(this.#folder.pathOf(`${host}.sock`))
    await once(socket, 'connect').catch(() => {
      throw new CodedError('Unavailable', `the ${host} process is not running`)
    })
    return this.#track(new RpcPeer(socketChannel(socket)))
  }

  #track(peer: RpcPeer): RpcPeer {
    this.#peers.add(peer)
    void peer.closed.then(() => this.#peers.delete(peer))
    return peer
  }
}
