import type { IncomingMessage } from 'node:http'
import type { Callers } from '../../runtime/access/callers.ts'
import { type Exchange, type HttpHandler, pathSegments } from '../../runtime/http/exchange.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import { BlobScope, type BlobStore } from '../bodies/blob-store.ts'
import { decodeBody, requestSource } from '../bodies/decode-body.ts'
import { encodeReply, type GuestReply, sendReply } from '../bodies/reply.ts'
import { gatherEntries } from '../guest/body.ts'
import type { FunctionRequest } from '../guest/function.ts'
import type { CallOptions, CallOutput } from '../isolates/call.ts'
import { type FunctionRegistry, initiatorOf } from './function-registry.ts'
import { replyValue, runFunction, type RunningFunction } from './running-function.ts'

/** Whom a request is let in as, and to what. It is asked again after a long upload, since versions change. */
interface Admission {
  running: RunningFunction
  options: CallOptions
  initiator?: FunctionRequest['initiator']
}

function functionHeaders({ headers }: IncomingMessage): Record<string, string> | undefined {
  let found: Record<string, string> | undefined
  for (const name in headers) {
    if (!name.startsWith('x-func-')) continue
    found ??= {}
    found[name.replace(/\b[a-z]/g, (letter) => letter.toUpperCase())] = String(headers[name])
  }
  return found
}

function withDebug(reply: GuestReply, _debug: CallOutput): GuestReply {
  const [status, [kind], headers] = reply
  const value = replyValue(reply)
  const isObject = kind === 'json' && typeof value === 'object' && value !== null && !Array.isArray(value)
  const text = JSON.stringify(isObject ? { ...value, _debug } : { response: value, _debug })
  return [status === 204 ? 200 : status, ['json', text], { ...(headers as object), 'content-type': undefined }]
}

async function answer(exchange: Exchange, uploads: BlobStore, admit: () => Admission): Promise<void> {
  const { request, response } = exchange
  const first = admit()
  const source = requestSource(exchange)
  const blobs = new BlobScope(uploads, first.running.content.uploadMb)
  const query = exchange.query ? gatherEntries(new URLSearchParams(exchange.query)) : undefined
  const wantsDebug = request.headers['x-debug'] === 'true' || query?._debug === 'true'
  const output = wantsDebug ? { logs: [], debug: [] } : undefined
  try {
    const body = source ? await decodeBody(source, blobs) : (['none'] as ['none'])
    const { running, options, initiator } = source ? admit() : first
    const reply = await runFunction(
      running,
      { body, query, headers: functionHeaders(request), initiator },
      { ...options, output },
    )
    await sendReply(response, encodeReply(output ? withDebug(reply, output) : reply, uploads))
  } catch (error) {
    if (output && error instanceof HttpError) error.details._debug = output
    throw error
  } finally {
    blobs.release()
  }
}

/** `/run/{ref}` */
export function authenticatedRoute(registry: FunctionRegistry, uploads: BlobStore): HttpHandler {
  return (exchange) => {
    const environment = exchange.request.headers['x-env'] ?? 'public'
    if (environment !== 'dev' && environment !== 'public' && environment !== 'live') {
      throw new HttpError(400, 'X-Env must be dev or public')
    }
    const ref = pathSegments(exchange.path).join('/')
    const options = { caller: exchange.caller, dev: environment === 'dev' }
    return answer(exchange, uploads, () => {
      const running = registry.get(ref)
      return { running, options, initiator: initiatorOf(options, running) }
    })
  }
}

/** `/public/{signature}/run/{ref}` */
export function publicRoute(registry: FunctionRegistry, uploads: BlobStore, callers: Callers): HttpHandler {
  return async (exchange) => {
    const [signature = '', run, ref = '', ...more] = pathSegments(exchange.path)
    const verify = (): { running: RunningFunction; dev: boolean } => {
      const running = run === 'run' && more.length === 0 ? registry.lookUp(ref) : undefined
      const environment = running?.signer?.verify(signature)
      // One answer for every cause, so that a stranger cannot learn which Functions there are.
      if (!running || !environment) throw new HttpError(403, 'this URL is not signed, has expired or was revoked')
      return { running, dev: environment === 'dev' }
    }
    const { apiUser } = verify().running.content.public ?? {}
    const caller = (apiUser && (await callers.ofUser(apiUser))) || {
      name: apiUser ?? 'anonymous',
      roles: [],
      permissions: [],
    }
    await answer(exchange, uploads, () => {
      const { running, dev } = verify()
      return { running, options: { caller, dev } }
    })
  }
}
