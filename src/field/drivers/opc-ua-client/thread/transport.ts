import { connect, type Socket } from 'node:net'
import { getStatusCodeFromCode } from 'node-opcua-status-code'
import { ClientTransportBase, type ISocketLike } from 'node-opcua-transport'
import { errorMessage } from '../../../../resources/error-message.ts'
import type { ServerAddress } from '../server-url.ts'
import { nameOf } from './statuses.ts'

const chunkBytes = 65_535
const leastChunkBytes = 8192
/** What a chunk needs beside its share of the message, at most. */
const chunkOverheadBytes = 128

const limits = {
  receiveBufferSize: chunkBytes,
  sendBufferSize: chunkBytes,
  maxMessageSize: 4 * 1024 * 1024,
  maxChunkCount: 1024,
}

export interface TransportEvents {
  /** The server has answered the first message. */
  onGreeted(): void
  /** The server said why it closes the connection. */
  onRejected(status: string): void
  onLost(cause: string): void
}

/** The library's own transport adopts whatever limits the server names, and does not tell why a connection ended. */
export class BoundedTransport extends ClientTransportBase {
  /** The most that the server takes in one request. */
  maxRequestBytes = limits.maxMessageSize
  readonly #address: ServerAddress
  readonly #events: TransportEvents
  #socket: Socket | undefined

  constructor(address: ServerAddress, events: TransportEvents) {
    super(limits)
    this.#address = address
    this.#events = events
    this.on('chunk', (chunk) => {
      if (chunk.toString('latin1', 0, 3) === 'ERR' && chunk.length >= 12)
        events.onRejected(nameOf(getStatusCodeFromCode(chunk.readUInt32LE(8))))
    })
  }

  connect(endpointUrl: string, callback: (error?: Error) => void): void {
    const { host, port } = this.#address
    const socket = (this.#socket = connect({ host, port }))
    this.endpointUrl = endpointUrl
    socket.on('error', (error: Error & { syscall?: string; errors?: Error[] }) => {
      const cause = error.errors?.[0] ?? error
      this.#events.onLost('syscall' in cause ? errorMessage(cause) : 'the reply is no valid OPC UA, or is too large')
    })
    for (const event of ['end', 'close'])
      socket.on(event, () => this.#events.onLost('the server closed the connection'))
    this._install_socket(socket as ISocketLike)
    socket.once('connect', () =>
      this._perform_HEL_ACK_transaction((error) => {
        const status = /^ACK: ERR received (\w+)/.exec(error?.message ?? '')?.[1]
        if (status) this.#events.onRejected(status)
        else if (error) this.#events.onLost('the reply is no valid OPC UA')
        else this.#events.onGreeted()
        callback(error ?? undefined)
      }),
    )
  }

  override setLimits({ receiveBufferSize, maxMessageSize, maxChunkCount }: typeof limits): void {
    const sendBufferSize = Math.max(leastChunkBytes, Math.min(receiveBufferSize, chunkBytes))
    // The library cuts requests to this size.
    if (this.parameters) this.parameters.sendBufferSize = sendBufferSize
    const inChunks = (sendBufferSize - chunkOverheadBytes) * (maxChunkCount || Infinity)
    this.maxRequestBytes = Math.min(this.maxRequestBytes, maxMessageSize || Infinity, inChunks)
    super.setLimits({ ...limits, sendBufferSize })
  }

  destroy(): void {
    this.#socket?.destroy()
  }
}
