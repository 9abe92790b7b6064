import { CodedError } from '../resources/coded-error.ts'
import type { CallContext, Client, Handlers, Methods, Service } from './service.ts'

export interface RpcRequest {
  host: Service['host']
  service: string
  method: string
  params: unknown
  /** Set for a call through the hub: the most that its user may do. The serving process enforces it. */
  granted?: 'read' | 'write'
  user?: string
}

/** Anything that answers requests: a table of handlers, a connection, or a router over these. */
export interface Dispatcher {
  call(request: RpcRequest, signal?: AbortSignal): Promise<unknown>
  stream(request: RpcRequest, signal?: AbortSignal): AsyncIterable<unknown>
}

export function clientOf<M extends Methods>(service: Service<M>, dispatcher: Dispatcher): Client<M> {
  const methods = Object.entries(service.methods).map(([method, { streams }]) => [
    method,
    (params: unknown, { signal, user }: Partial<CallContext> = {}) => {
      const request = { host: service.host, service: service.name, method, params, user }
      return streams ? dispatcher.stream(request, signal) : dispatcher.call(request, signal)
    },
  ])
  return Object.fromEntries(methods) as Client<M>
}

/** A dispatcher that lets `route` choose where each request goes, and change or refuse it on the way. */
export function router(
  route: (request: RpcRequest) => [Dispatcher, RpcRequest] | Promise<[Dispatcher, RpcRequest]>,
): Dispatcher {
  return {
    async call(request, signal) {
      const [target, routed] = await route(request)
      return target.call(routed, signal)
    },
    async *stream(request, signal) {
      const [target, routed] = await route(request)
      yield* target.stream(routed, signal)
    },
  }
}

type Handler = (params: unknown, context: CallContext) => unknown

/** The services of one process. */
export class ServiceTable implements Dispatcher {
  readonly #services = new Map<string, { methods: Methods; handlers: Record<string, Handler> }>()

  serve<M extends Methods>(service: Service<M>, handlers: Handlers<M>): this {
    this.#services.set(service.name, { methods: service.methods, handlers: handlers as Record<string, Handler> })
    return this
  }

  async call(request: RpcRequest, signal?: AbortSignal): Promise<unknown> {
    return await this.#invoke(request, false, signal ?? new AbortController().signal)
  }

  async *stream(request: RpcRequest, signal?: AbortSignal): AsyncIterable<unknown> {
    const ended = new AbortController()
    try {
      yield* this.#invoke(
        request,
        true,
        signal ? AbortSignal.any([signal, ended.signal]) : ended.signal,
      ) as AsyncIterable<unknown>
    } finally {
      ended.abort()
    }
  }

  #invoke(request: RpcRequest, streams: boolean, signal: AbortSignal): unknown {
    const name = `${request.service}.${request.method}`
    const service = this.#services.get(request.service)
    const method =
      service && Object.hasOwn(service.methods, request.method) ? service.methods[request.method] : undefined
    if (!service || method?.streams !== streams) throw new CodedError('NotFound', `${name} is not served here`)
    if (request.granted && method.access !== 'read' && method.access !== request.granted) {
      const remedy = method.access === 'write' ? 'needs the right to create edgenodes/proxy' : 'is not open to users'
      throw new CodedError('Forbidden', `${name} ${remedy}`)
    }
    let params = request.params
    try {
      if (method.params) params = method.params.parse(params)
    } catch (error) {
      throw new CodedError('Invalid', `${name} was called wrongly: ${describeIssue(error)}`)
    }
    return service.handlers[request.method]?.(params, { signal, user: request.user })
  }
}

function describeIssue(error: unknown): string {
  const issue = (error as { issues?: { path: unknown[]; message: string }[] }).issues?.[0]
  return issue ? `${issue.path.join('.') || 'parameters'}: ${issue.message}` : String(error)
}
