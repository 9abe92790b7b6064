import { createServer as createTlsServer } from 'node:https'
import { setTimeout as delay } from 'node:timers/promises'
import { listen } from '../../network/listen.ts'
import type { Identity } from '../../protocol/access/identity.ts'
import type { GatewayPorts } from '../../protocol/services/agent.ts'
import type { ForwardedRoute, GatewayRoute } from '../../protocol/services/gateway-route.ts'
import { gatewayService } from '../../protocol/services/gateway.ts'
import { callers } from '../../runtime/access/callers.ts'
import type { Feature } from '../../runtime/host-context.ts'
import type { HttpHandler } from '../../runtime/http/exchange.ts'
import { http } from '../../runtime/http/node-http.ts'
import { routeSockets } from '../../runtime/http/route-socket.ts'
import { defaultIdentity } from './default-identity.ts'
import { forwarder } from './forwarding.ts'
import { registerGatewayMetrics } from './gateway-metrics.ts'
import { maxOpenRequests, Router } from './router.ts'

export interface Gateway {
  readonly ports: GatewayPorts
  /** Mount from a startup feature, so that the route refuses strangers also while it has nothing to serve. */
  mount(route: GatewayRoute, handler: HttpHandler): void
  /** The other process serves the route with `forwardedRoutes`. */
  forward(route: ForwardedRoute): void
  /** New connections get this certificate; `undefined` brings back the self-signed one. Throws if it is unusable. */
  setIdentity(identity: Identity | undefined): void
}

/** More than there may be requests, so that those past that limit still get their answer. */
const maxConnections = 2 * maxOpenRequests
const drainMs = 3000
/** An upload may take as long as it needs, but no connection may be silent for longer than this. */
const silenceMs = 15 * 60_000
const serverOptions = { requestTimeout: 0, headersTimeout: 20_000, keepAliveTimeout: 65_000 }

/** The node's HTTP front: HTTPS on the listen address, and plain HTTP on loopback. */
export const gateway: Feature<Gateway> = async (context) => {
  const { options, log } = context
  const [selfSigned, sockets] = await Promise.all([defaultIdentity(context), context.use(routeSockets)])
  const router = new Router(await context.use(callers), context)
  const tlsOptions = { minVersion: 'TLSv1.2' } as const
  const plain = http.createServer(serverOptions, router.listener)
  const secure = createTlsServer(
    { ...serverOptions, ...tlsOptions, ...selfSigned, handshakeTimeout: 20_000 },
    router.listener,
  )

  context.onClose(async () => {
    for (const server of [plain, secure]) server.close()
    for (let waited = 0; router.openRequests > 0 && waited < drainMs; waited += 20) await delay(20)
    for (const server of [plain, secure]) server.closeAllConnections()
  })
  for (const server of [plain, secure]) Object.assign(server, { maxConnections, timeout: silenceMs })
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
    forward: (route) => router.mount(route, forwarder(route, sockets)),
    setIdentity: (identity) => secure.setSecureContext({ ...tlsOptions, ...(identity ?? selfSigned) }),
  }
}
