import { createServer as createPlainServer, type IncomingMessage, type RequestListener } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import type { Socket } from 'node:net'
import type { Duplex } from 'node:stream'
import type { Identity } from '../../pki/identity.ts'

const tlsHandshake = 0x16

export interface WebHandlers {
  request: RequestListener
  upgrade: (request: IncomingMessage, socket: Duplex, head: Buffer) => void
}

/**
 * One port for kubectl and for a browser. The API is served over TLS only. A browser would balk at our certificate,
 * so on this loopback port the console also answers plain HTTP.
 */
export function apiListener(
  identity: Identity,
  api: RequestListener,
  page: (secure: boolean) => WebHandlers | undefined,
): (socket: Socket) => void {
  const secure = createTlsServer({ ...identity, minVersion: 'TLSv1.2' }, api)
  const plain = createPlainServer((request, response) => {
    const handlers = page(false)
    if (handlers) handlers.request(request, response)
    else response.writeHead(400).end('the API needs https\n')
  })
  plain.on('upgrade', (request, socket: Duplex, head: Buffer) => page(false)?.upgrade(request, socket, head))
  return (socket) => {
    socket.once('readable', () => {
      const first = socket.read(1) as Buffer | null
      if (!first) return void socket.destroy()
      socket.unshift(first)
      ;(first[0] === tlsHandshake ? secure : plain).emit('connection', socket)
      if (first[0] !== tlsHandshake) process.nextTick(() => socket.resume())
    })
  }
}
