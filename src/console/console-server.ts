import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Duplex } from 'node:stream'
import type { Logger } from 'pino'
import { WebSocketServer } from 'ws'
import type { KubeClient } from '../kube/client.ts'
import { tokenIn } from '../network/authorization-header.ts'
import { HubRefusal } from '../network/hub-client.ts'
import { refuseUpgrade } from '../operator/hub/hub.ts'
import type { Operator } from '../operator/operator.ts'
import { endWhenSilent } from '../protocol/hub-protocol.ts'
import { CodedError } from '../resources/coded-error.ts'
import { consolePaths } from './console-service.ts'
import { loginPath } from './login-path.ts'
import { servePage } from './page-connection.ts'
import { type PageFile, bundlePage } from './page-files.ts'
import { Sessions } from './sessions.ts'
import { Tickets } from './tickets.ts'

export interface ConsoleOptions {
  operator: Operator
  client: KubeClient
  log: Logger
}

const maxMessageBytes = 1024 * 1024
const maxConnections = 500

const policy = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((source) => `${source}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
]
const safetyHeaders = new Map([
  ['content-security-policy', policy.join('; ')],
  ['x-content-type-options', 'nosniff'],
  ['referrer-policy', 'no-referrer'],
  ['cross-origin-opener-policy', 'same-origin'],
  ['cache-control', 'no-cache'],
  ['content-type', 'text/plain; charset=utf-8'],
])

/**
 * The page's files and its one socket. There is no cookie: a browser would also send it to the gateway's port,
 * where users' own code reads it. So no request carries a right by itself, and another site has nothing to borrow.
 */
export class ConsoleServer {
  readonly #options: ConsoleOptions
  readonly #links: Tickets<string>
  readonly #sessions: Sessions
  readonly #sockets = new WebSocketServer({ noServer: true, maxPayload: maxMessageBytes })
  #files: Promise<Map<string, PageFile>> | undefined

  constructor(options: ConsoleOptions, links: Tickets<string>) {
    this.#options = options
    this.#links = links
    this.#sessions = new Sessions(options.client, links)
  }

  async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [path = ''] = (request.url ?? '').split('?')
    response.setHeaders(safetyHeaders)
    if (path === consolePaths.links && request.method === 'POST') return this.#issueLink(request, response)
    if (request.method !== 'GET' && request.method !== 'HEAD')
      return void response.writeHead(405, { allow: 'GET, HEAD' }).end('the console only shows\n')
    if (['/', '/console'].includes(path)) return void response.writeHead(302, { location: consolePaths.page }).end()
    const file = path.startsWith(consolePaths.page)
      ? (await this.#bundled()).get(path.slice(consolePaths.page.length) || 'index.html')
      : undefined
    if (!file) return void response.writeHead(404).end(`the console is at ${consolePaths.page}; the API needs https\n`)
    response.setHeader('content-type', file.type).setHeader('etag', file.etag).setHeader('vary', 'accept-encoding')
    if (request.headers['if-none-match'] === file.etag) response.writeHead(304).end()
    else if (/\bgzip\b/.test(request.headers['accept-encoding'] ?? ''))
      response.setHeader('content-encoding', 'gzip').end(file.gzipped)
    else response.end(file.text)
  }

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const { operator, client, log } = this.#options
    if (request.url !== consolePaths.socket)
      return refuseUpgrade(socket, new HubRefusal(404, 'the console serves no socket at this path'), log)
    if (this.#sockets.clients.size >= maxConnections)
      return refuseUpgrade(socket, new HubRefusal(503, `over ${maxConnections} pages are open`), log)
    this.#sockets.handleUpgrade(request, socket, head, (webSocket) => {
      // A browser answers pings, and cannot send any.
      endWhenSilent(webSocket, 'dialled')
      servePage(webSocket, operator, client, this.#sessions)
    })
  }

  #bundled(): Promise<Map<string, PageFile>> {
    return (this.#files ??= bundlePage().catch((error: unknown) => {
      this.#files = undefined
      throw error
    }))
  }

  async #issueLink({ headers }: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      const session = await this.#sessions.open({ token: tokenIn(headers.authorization) ?? '' })
      this.#sessions.end(session)
      response.setHeader('content-type', 'application/json')
      response.end(JSON.stringify({ path: loginPath(this.#links.issue(session.token)) }))
    } catch (error) {
      if (!(error instanceof HubRefusal || error instanceof CodedError)) throw error
      response.writeHead(error instanceof HubRefusal ? error.status : 429).end(`${error.message}\n`)
    }
  }
}
