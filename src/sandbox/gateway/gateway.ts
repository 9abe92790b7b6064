import { once } from 'node:events'
import { createServer, type Server } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import type { AddressInfo } from 'node:net'
import { setTimeout as delay } from 'node:timers/promises'
import type { Identity } from '../../pki/identity.ts'
import type { ForwardedRoute, GatewayRoute } from '../../protocol/gateway-route.ts'
import type { GatewayPorts } from '../../protocol/services/agent.ts'
import { gatewayService } from '../../protocol/services/gateway.ts'
import { errorCode, errorMessage, UserError } from '../../resources/error-message.ts'
import type { Feature } from '../../runtime/host-context.ts'
import type { HttpHandler } from '../../runtime/http/exchange.ts'
import { routeSockets } from '../../runtime/http/route-socket.ts'
import { credentials } from './credentials.ts'
import { defaultIdentity } from './default-identity.ts'
import { forwarder } from './forwarding.ts'
import { registerGatewayMetrics } from './gateway-metrics.ts'
import { Router } from './router.ts'

export interface Gateway {
  readonly ports: GatewayPorts
  /** Mount from a startup feature, so that the route refuses strangers also while it has nothing to serve. */
  mount(route: GatewayRoute, handler: HttpHandler): void
  /** The other process serves the route with `forwardedRoutes`. */
  forward(route: ForwardedRoute): void
  /** New connections get this certificate; `undefined` brings back the self-signed one. Throws if it is unusable. */
  setIdentity(identity: Identity | undefined): void
}

const maxConnections = 4096
const drainMs = 3000
/** An upload may take as long as it needs, but no connection may be silent for longer than this. */
const silenceMs = 15 * 60_000
const serverOptions = { requestTimeout: 0, headersTimeout: 20_000, keepAliveTimeout: 65_000 }

const listenRemedies: Record<string, string> = {
  EADDRINUSE: 'is taken',
  EACCES: 'needs more rights than this user has',
}

async function listen(server: Server, port: number, address: string, flag: string): Promise<number> {
  server.maxConnections = maxConnections
  server.timeout = silenceMs
  try {
    await once(server.listen({ port, host: address, backlog: 2048 }), 'listening')
  } catch (error) {
    const cause = listenRemedies[errorCode(error) ?? ''] ?? `cannot be used (${errorMessage(error)})`
    throw new UserError(`port ${port} on ${address} ${cause}; choose another with ${flag}`)
  }
  return (server.address() as AddressInfo).port
}

/** The node's HTTP front: HTTPS on the listen address, and plain HTTP on loopback. */
export const gateway: Feature<Gateway> = async (context) => {
  const { options, log } = context
  const [selfSigned, socketOf] = await Promise.all([defaultIdentity(context), context.use(routeSockets)])
  const router = new Router(await context.use(credentials), log)
  const tlsOptions = { minVersion: 'TLSv1.2' } as const
  const plain = createServer(serverOptions, router.listener)
  const secure = createTlsServer(
    { ...serverOptions, ...tlsOptions, ...selfSigned, handshakeTimeout: 20_000 },
    router.listener,
  )

  context.onClose(async () => {
    for (const server of [plain, secure]) server.close()
    for (let waited = 0; router.openRequests > 0 && waited < drainMs; waited += 20) await delay(20)
    for (const server of [plain, secure]) server.closeAllConnections()
  })
  const ports = {
    httpPort: await listen(plain, options.httpPort, '127.0.0.1', '--http-port'),
    httpsPort: await listen(secure, options.httpsPort, options.listenAddress, '--https-port'),
  }
  for (const server of [plain, secure]) server.on('error', (error) => log.error({ err: error }, 'a listener failed'))
  context.serve(gatewayService, { routes: () => router.routes })
  registerGatewayMetrics(context.metrics, router)

  return {
    ports,
    mount: (route, handler) => router.mount(route, handler),
    forward: (route) => router.mount(route, forwarder(route, socketOf(route.host))),
    setIdentity: (identity) => secure.setSecureContext({ ...tlsOptions, ...(identity ?? selfSigned) }),
  }
}
