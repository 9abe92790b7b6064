import {
  createServer as createPlainServer,
  type IncomingMessage,
  type RequestListener,
  type ServerResponse,
} from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import type { Socket } from 'node:net'
import type { Duplex } from 'node:stream'
import type { WebConsole } from '../../console/web-console.ts'
import type { Identity } from '../../protocol/access/identity.ts'

const tlsHandshake = 0x16
const firstByteWithinMs = 30_000

const isLocal = ({ socket }: IncomingMessage): boolean => /^(::1$|(::ffff:)?127\.)/.test(socket.remoteAddress ?? '')

function redirectToTls({ headers }: IncomingMessage, response: ServerResponse): void {
  const origin = URL.parse(`https://${headers.host ?? ''}`)?.origin
  if (origin) response.writeHead(307, { location: `${origin}/console/` }).end()
  else response.writeHead(400).end('the console needs https\n')
}

/**
 * One port for a browser and, where there is an embedded API, for kubectl. The API is served over TLS only.
 * A browser would balk at our certificate, so to its own machine the console also answers plain HTTP.
 */
export function apiListener(
  identity: Identity,
  api: RequestListener | undefined,
  page: Promise<WebConsole>,
): (socket: Socket) => void {
  const toPage: RequestListener = (request, response) => void page.then((started) => started.request(request, response))
  const secure = createTlsServer({ ...identity, minVersion: 'TLSv1.2' }, (request, response) =>
    (api && !request.url?.startsWith('/console') ? api : toPage)(request, response),
  )
  const plain = createPlainServer((request, response) => (isLocal(request) ? toPage : redirectToTls)(request, response))
  for (const server of [secure, plain]) {
    server.on('upgrade', (request: IncomingMessage, socket: Duplex, head: Buffer) => {
      socket.on('error', () => socket.destroy())
      if (server === secure || isLocal(request)) void page.then((started) => started.upgrade(request, socket, head))
      else socket.destroy()
    })
  }
  return (socket) => {
    const silence = setTimeout(() => socket.destroy(), firstByteWithinMs).unref()
    socket.once('readable', () => {
      clearTimeout(silence)
      const first = socket.read(1) as Buffer | null
      if (!first) return void socket.destroy()
      socket.unshift(first)
      ;(first[0] === tlsHandshake ? secure : plain).emit('connection', socket)
      if (first[0] !== tlsHandshake) process.nextTick(() => socket.resume())
    })
  }
}
