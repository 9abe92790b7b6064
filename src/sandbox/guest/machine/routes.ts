import { toJson } from '../../../ports/json-text.ts'
import type { Body } from '../body.ts'
import { bodyOf, RouteResult, valueOf } from './values.ts'

export type MachineRequest = [
  method: string,
  segments: string[],
  query: Record<string, unknown> | null,
  headers: Record<string, string>,
  body: Body,
  address: string,
]

export type RouteHandler = (request: object, again: object) => unknown

interface Route {
  methods: string[]
  pattern: string[]
  handler: RouteHandler
}

function paramsOf(pattern: readonly string[], segments: readonly string[]): Record<string, string> | undefined {
  if (pattern.length !== segments.length) return undefined
  const params: Record<string, string> = {}
  for (let index = 0; index < pattern.length; index++) {
    const [step = '', segment = ''] = [pattern[index], segments[index]]
    if (step.startsWith(':')) params[step.slice(1)] = segment
    else if (step !== segment) return undefined
  }
  return params
}

const refusal = (status: number, error: string, headers?: object): unknown[] => [
  status,
  ['json', toJson({ error })],
  headers,
]

export class RouteTable {
  readonly #routes: Route[] = []

  add(methods: string | string[], path: string, handler: RouteHandler): void {
    if (typeof path !== 'string' || typeof handler !== 'function')
      throw new TypeError("call it like route('GET', 'items/:id', async (req) => new RouteResult(…))")
    this.#routes.push({
      methods: [methods].flat().map((method) => method.toUpperCase()),
      pattern: path.split('/').filter(Boolean),
      handler,
    })
    // A fixed segment goes before a parameter, in whichever order they were declared.
    const rank = ({ pattern }: Route): string => pattern.map((step) => Number(step.startsWith(':'))).join('')
    this.#routes.sort((a, b) => rank(a).localeCompare(rank(b)))
  }

  async answer([method, segments, query, headers, body, address]: MachineRequest, context: object): Promise<unknown[]> {
    let allowed: string[] = []
    for (const { methods, pattern, handler } of this.#routes) {
      const params = paramsOf(pattern, segments)
      if (!params) continue
      if (!methods.includes(method) && !(method === 'HEAD' && methods.includes('GET'))) {
        allowed = [...allowed, ...methods]
        continue
      }
      const request = {
        method,
        path: segments.join('/'),
        params,
        query: query ?? {},
        headers,
        body: valueOf(body),
        address,
        context,
      }
      // Some handlers are written as (source, req).
      const result = await handler(request, request)
      if (result === undefined) return [204, ['none']]
      if (!(result instanceof RouteResult)) throw new TypeError('a route must return new RouteResult(data, status)')
      return [result.status, bodyOf(result.data), result.headers]
    }
    return allowed.length > 0
      ? refusal(405, `use ${allowed.join(' or ')}`, { allow: allowed.join(', ') })
      : refusal(404, 'the Machine has no such route')
  }
}
