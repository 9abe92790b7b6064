import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Logger } from 'pino'
import type { Caller } from '../../protocol/access/caller.ts'
import type { GatewayRoute } from '../../protocol/services/gateway-route.ts'
import type { Callers } from '../../runtime/access/callers.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { requirePermission, unauthenticated } from '../../runtime/http/authorization.ts'
import { type Exchange, type HttpHandler, splitTarget } from '../../runtime/http/exchange.ts'
import { HttpError, overloaded } from '../../runtime/http/http-error.ts'
import { sendError } from '../../runtime/http/respond.ts'

export const maxOpenRequests = 4096

interface Mount {
  route: GatewayRoute
  handler: HttpHandler
}

function covers(prefix: string, path: string): boolean {
  return path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === '/')
}

/** Takes each request to its route's handler, once its caller may go there. */
export class Router {
  openRequests = 0
  /** Answers sent, by status. */
  readonly answers = new Map<number, number>()
  readonly #callers: Callers
  readonly #log: Logger
  readonly #isRestoring: () => boolean
  #mounts: Mount[] = []

  constructor(callers: Callers, { log, isRestoring }: Pick<HostContext, 'log' | 'isRestoring'>) {
    this.#isRestoring = isRestoring
    this.#callers = callers
    this.#log = log
  }

  get routes(): GatewayRoute[] {
    return this.#mounts.map(({ route }) => route)
  }

  mount(route: GatewayRoute, handler: HttpHandler): void {
    if (this.routes.some(({ prefix }) => prefix === route.prefix)) throw new Error(`${route.prefix} is mounted twice`)
    this.#mounts = [...this.#mounts, { route, handler }].sort((a, b) => b.route.prefix.length - a.route.prefix.length)
  }

  readonly listener = (request: IncomingMessage, response: ServerResponse): void => void this.#serve(request, response)

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      if (++this.openRequests > maxOpenRequests) throw overloaded(`${maxOpenRequests} requests are open; try again`)
      const [path, query] = splitTarget(request.url ?? '')
      const mount = this.#mounts.find(({ route }) => covers(route.prefix, path))
      if (!mount) throw new HttpError(404, 'this node serves nothing at this path')
      // A browser repeats a password that it was given for one App's page, whichever page makes the request.
      const basic =
        mount.route.access === 'authenticated' && !request.headers['sec-fetch-site'] && !request.headers.origin
      const found = this.#callers.ofRequest(request, { basic })
      const caller = found instanceof Promise ? await this.#awaitCaller(found, mount.route) : found
      const address = request.socket.remoteAddress ?? ''
      await this.#enter(mount, {
        request,
        response,
        path: path.slice(mount.route.prefix.length),
        query,
        caller,
        address,
      })
    } catch (error) {
      // What is missing just after a start is most likely on its way, and a client must not take it for deleted.
      const isEarly = error instanceof HttpError && error.status === 404 && this.#isRestoring()
      sendError(response, isEarly ? overloaded('the node is starting; try again') : error, this.#log)
    } finally {
      this.openRequests--
      this.answers.set(response.statusCode, (this.answers.get(response.statusCode) ?? 0) + 1)
    }
  }

  // A public route works also while the agent, which checks tokens, is down.
  #awaitCaller(found: Promise<Caller | undefined>, { access }: GatewayRoute): Promise<Caller | undefined> {
    return access === 'public' ? found.catch(() => undefined) : found
  }

  #enter({ route, handler }: Mount, exchange: Exchange): void | Promise<void> {
    if (route.access === 'authenticated' && !exchange.caller) throw unauthenticated()
    if (route.permission) requirePermission(exchange.caller, route.permission)
    return handler(exchange)
  }
}
