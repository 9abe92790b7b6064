import { once } from 'node:events'
import * as z from 'zod/mini'
import { type Exchange, type HttpHandler, pathSegments } from '../../runtime/http/exchange.ts'
import { HttpError, methodNotAllowed } from '../../runtime/http/http-error.ts'
import { parseJsonBody, readJson } from '../../runtime/http/request-body.ts'
import { jsonType, sendJson, sendText } from '../../runtime/http/respond.ts'
import { CallFailure } from '../isolates/call-failure.ts'
import type { CallOutput } from '../isolates/call.ts'
import { type Asker, ComponentRecords } from './component-records.ts'
import { ComponentRegistry } from './component-registry.ts'
import { RunningComponent } from './running-component.ts'

const functionCall = z.object({
  data: z.optional(z.unknown()),
  options: z._default(
    z.object({
      expression: z.optional(z.string()),
      config: z.optional(z.record(z.string(), z.unknown())),
      include_logs: z.optional(z.boolean()),
    }),
    {},
  ),
})
const streamType = /application\/(x-ndjson|stream\+json)/

async function callFunction(exchange: Exchange, component: () => RunningComponent, name: string): Promise<void> {
  const { data: body } = functionCall.safeParse((await readJson(exchange)) ?? {})
  if (!body)
    throw new HttpError(400, 'the body is { "data": …, "options": { "expression", "config", "include_logs" } }')
  const { include_logs: includeLogs, ...overrides } = body.options
  const output: CallOutput = { logs: [], debug: [] }
  try {
    const result = await component().invoke(name, body.data, {
      ...overrides,
      caller: exchange.caller,
      dev: exchange.request.headers['x-env'] === 'dev',
      output,
    })
    sendJson(exchange.response, 200, includeLogs ? { response: result, ...output } : result)
  } catch (error) {
    if (error instanceof CallFailure) Object.assign(error.details, output)
    throw error
  }
}

async function aggregate(exchange: Exchange, records: ComponentRecords, asker: Asker): Promise<void> {
  const { request, response } = exchange
  const pipeline = await readJson(exchange)
  if (!streamType.test(request.headers.accept ?? ''))
    return sendText(response, 200, jsonType, await records.aggregate(pipeline, asker))
  const signal = AbortSignal.any([asker.signal, AbortSignal.timeout(5 * 60_000)])
  await records.stream(pipeline, asker, async (documents) => {
    if (!response.headersSent) response.writeHead(200, { 'content-type': 'application/x-ndjson' })
    if (!response.write(documents.map((line) => `${line}\n`).join(''))) await once(response, 'drain', { signal })
  })
  response.end()
}

async function models(
  exchange: Exchange,
  records: ComponentRecords,
  asker: Asker,
  uuid: string | undefined,
): Promise<void> {
  const {
    request: { method },
    response,
  } = exchange
  if (uuid === undefined) {
    if (method === 'POST') return sendJson(response, 201, records.create(await readJson(exchange), asker))
    if (method !== 'GET') throw methodNotAllowed(['GET', 'POST'])
    const options = Array.from(
      new URLSearchParams(exchange.query),
      ([name, text]) => [name, name.startsWith('$') ? parseJsonBody(text) : text] as const,
    )
    return sendJson(response, 200, await records.find(Object.fromEntries(options), asker))
  }
  if (method === 'GET') return sendJson(response, 200, records.get(uuid, asker))
  if (method === 'PATCH' || method === 'PUT')
    return sendJson(response, 200, records.update(uuid, await readJson(exchange), asker))
  if (method !== 'DELETE') throw methodNotAllowed(['GET', 'PATCH', 'DELETE'])
  records.delete(uuid, asker)
  sendJson(response, 204, null)
}

/** `/{ref}/function/{name}`, `/{ref}/aggregate` and `/{ref}/models` */
export function componentRoute(registry: ComponentRegistry): HttpHandler {
  return (exchange) => {
    const [ref = '', area, name, ...more] = pathSegments(exchange.path)
    const component = (): RunningComponent => registry.get(ref).running
    const gone = new AbortController()
    exchange.response.once('close', () => gone.abort())
    const asker = { caller: exchange.caller, signal: gone.signal }
    const isCall = (area === 'function' && name !== undefined) || (area === 'aggregate' && name === undefined)
    if (more.length > 0 || !(isCall || area === 'models'))
      throw new HttpError(404, 'a Component has function/{name}, aggregate and models')
    if (!isCall) return models(exchange, component().records, asker, name)
    if (exchange.request.method !== 'POST') throw methodNotAllowed(['POST'])
    return name === undefined
      ? aggregate(exchange, component().records, asker)
      : callFunction(exchange, component, name)
  }
}
