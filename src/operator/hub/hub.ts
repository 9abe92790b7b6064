import { type IncomingMessage, STATUS_CODES } from 'node:http'
import { createServer } from 'node:https'
import type { Socket } from 'node:net'
import type { Duplex } from 'node:stream'
import type { TLSSocket } from 'node:tls'
import type { Logger } from 'pino'
import { type WebSocket, WebSocketServer } from 'ws'
import * as z from 'zod/mini'
import { ApiError, ApiUnreachable } from '../../kube/api-error.ts'
import { tokenIn } from '../../network/authorization-header.ts'
import { HubRefusal } from '../../network/hub-client.ts'
import { Allowance } from '../../pacing/allowance.ts'
import { endWhenSilent, hubPaths, protocolHeader, protocolVersion } from '../../protocol/hub-protocol.ts'
import { UserError } from '../../resources/error-message.ts'
import { productVersion } from '../../resources/product-version.ts'
import { webSocketChannel } from '../../rpc/websocket-channel.ts'
import type { OperatorContext } from '../operator-context.ts'
import type { NodeSession } from '../site/node-state.ts'
import { SiteReconciler } from '../site/site-reconciler.ts'
import { serveAgent } from './agent-session.ts'
import type { HubCredentials } from './authority.ts'
import { Enrolments } from './enrolment.ts'
import { type NodeAddress, UserAccess } from './user-access.ts'

const maxEnrolmentLength = 16 * 1024
const maxMessageBytes = 16 * 1024 * 1024
const enrolmentRequest = z.object({ token: z.string(), request: z.string() })

function refusalOf(error: unknown, log: Logger): HubRefusal {
  if (error instanceof HubRefusal) return error
  if (error instanceof ApiUnreachable || error instanceof ApiError)
    return new HubRefusal(503, 'the operator cannot use its API at present')
  if (error instanceof UserError || error instanceof SyntaxError) return new HubRefusal(400, error.message)
  log.error({ err: error }, 'a request to the hub failed')
  return new HubRefusal(500, "the request failed; the operator's log has the cause")
}

export function refuseUpgrade(socket: Duplex, error: unknown, log: Logger): void {
  const { status, message } = refusalOf(error, log)
  socket.end(
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\ncontent-length: ${Buffer.byteLength(message)}\r\n\r\n${message}`,
  )
}

function checkProtocol({ headers }: IncomingMessage): void {
  const theirs = Number(headers[protocolHeader])
  if (theirs === protocolVersion) return
  const older = theirs > protocolVersion ? 'the operator' : 'this side'
  throw new HubRefusal(
    426,
    `this side speaks protocol ${theirs || 'none'}, and the operator (${productVersion}) speaks ${protocolVersion}; upgrade ${older}`,
  )
}

/** Where agents and the command line dial in. */
export class Hub {
  readonly users: UserAccess
  readonly #context: OperatorContext
  readonly #credentials: HubCredentials
  readonly #enrolments: Enrolments
  readonly #siteOf: (namespace: string) => SiteReconciler
  readonly #server: ReturnType<typeof createServer>
  readonly #sockets = new WebSocketServer({ noServer: true, maxPayload: maxMessageBytes, perMessageDeflate: false })
  /** Each enrolment reads the API, and anyone may ask for one. */
  readonly #enrolmentAllowance = new Allowance(500, 2)

  constructor(
    context: OperatorContext,
    options: {
      credentials: HubCredentials
      certificateLifetimeMs: number
      siteOf: (namespace: string) => SiteReconciler
      sessionOf: (node: NodeAddress) => NodeSession | undefined
    },
  ) {
    const { authority, server } = options.credentials
    this.#context = context
    this.#credentials = options.credentials
    this.#siteOf = options.siteOf
    this.#enrolments = new Enrolments(context, options.credentials, options.certificateLifetimeMs)
    this.users = new UserAccess(context, options.sessionOf)
    const tls = {
      ...server,
      ca: authority.cert,
      requestCert: true,
      rejectUnauthorized: false,
      minVersion: 'TLSv1.3',
      handshakeTimeout: 20_000,
    } as const
    this.#server = createServer(tls, (request, response) => {
      this.#answer(request).then(
        (text) => response.end(text),
        (error: unknown) => {
          const { status, message } = refusalOf(error, context.log)
          // What is left of a request is not worth reading, but a new handshake costs more than a refusal.
          response.writeHead(status, request.complete ? {} : { connection: 'close' }).end(message)
        },
      )
    })
    this.#server.timeout = 30_000
    this.#server.on('upgrade', (request, socket: Duplex, head: Buffer) => {
      socket.on('error', () => socket.destroy())
      this.#admit(request).then(
        (serve) =>
          this.#sockets.handleUpgrade(request, socket, head, (webSocket) => {
            endWhenSilent(webSocket, 'accepted')
            serve(webSocket)
          }),
        (error: unknown) => refuseUpgrade(socket, error, context.log),
      )
    })
  }

  accept(socket: Socket): void {
    this.#server.emit('connection', socket)
  }

  async #answer(request: IncomingMessage): Promise<string> {
    if (request.url === '/healthz') return 'ok'
    if (request.url === hubPaths.authority) return this.#credentials.authority.cert
    if (request.url !== hubPaths.enrol || request.method !== 'POST')
      throw new HubRefusal(404, 'the hub serves nothing at this path')
    let text = ''
    for await (const chunk of request.setEncoding('utf8').iterator({ destroyOnReturn: false })) {
      if ((text += chunk).length > maxEnrolmentLength) throw new HubRefusal(413, 'the request is too large')
    }
    if (!this.#enrolmentAllowance.take()) throw new HubRefusal(429, 'too many nodes are joining; try again')
    const { data } = enrolmentRequest.safeParse(JSON.parse(text))
    if (!data) throw new HubRefusal(400, 'an enrolment needs token and request')
    return this.#enrolments.enrol(data.token, data.request)
  }

  async #admit(request: IncomingMessage): Promise<(socket: WebSocket) => void> {
    const { pathname, searchParams } = new URL(`https://hub${request.url}`)
    checkProtocol(request)
    if (pathname === hubPaths.user) {
      const node = { namespace: searchParams.get('namespace') ?? '', name: searchParams.get('node') ?? '' }
      const serve = await this.users.admit(tokenIn(request.headers.authorization), node)
      return (socket) => void serve(webSocketChannel(socket))
    }
    if (pathname !== hubPaths.agent) throw new HubRefusal(404, 'the hub serves nothing at this path')
    const admitted = await this.#enrolments.admit(request.socket as TLSSocket)
    const site = this.#siteOf(admitted.node.metadata.namespace ?? '')
    return (socket) =>
      void serveAgent(socket, admitted, { site, enrolments: this.#enrolments, operator: this.#context })
  }
}
