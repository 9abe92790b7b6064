import type { IncomingMessage, ServerResponse } from 'node:http'
import type { ForwardedRoute } from '../../protocol/services/gateway-route.ts'
import type { Feature } from '../host-context.ts'
import { splitTarget, type HttpHandler } from './exchange.ts'
import { overloaded } from './http-error.ts'
import { http } from './node-http.ts'
import { sendError } from './respond.ts'
import { decodeForwarding, forwardingHeader, routeSocketOf, routeSockets } from './route-socket.ts'

export interface ForwardedRoutes {
  serve(route: ForwardedRoute, handler: HttpHandler): void
}

/**
 * Serves routes of the gateway from the plc or agent process. A startup feature of the sandbox names the same route
 * in `gateway.forward`. Neither side registers with the other, so either may restart.
 */
export const forwardedRoutes: Feature<ForwardedRoutes> = async (context) => {
  const handlers = new Map<string, HttpHandler>()

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { prefix, caller, address } = decodeForwarding(String(request.headers[forwardingHeader]))
    const handler = handlers.get(prefix)
    if (!handler) throw overloaded(`the ${context.host} process is starting; try again`)
    const [path, query] = splitTarget(request.url ?? '')
    await handler({ request, response, path: path.slice(prefix.length), query, caller, address })
  }

  // The gateway has applied the time limits already, and closes the connections that it no longer needs.
  const server = http.createServer(
    { requestTimeout: 0, keepAliveTimeout: 0, maxHeaderSize: 128 * 1024 },
    (request, response) => {
      answer(request, response).catch((error: unknown) => sendError(response, error, context.log))
    },
  )
  await (await context.use(routeSockets)).listen(server, routeSocketOf(context.host))
  context.onClose(() => server.close().closeAllConnections())
  return { serve: (route, handler) => void handlers.set(route.prefix, handler) }
}
