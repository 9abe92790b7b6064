import { Readable } from 'node:stream'
import { AddressGuard } from '../../network/address-guard.ts'
import { toJson } from '../../ports/json-text.ts'
import { pathSegments } from '../../runtime/http/exchange.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import { jsonType } from '../../runtime/http/respond.ts'
import { BlobScope } from '../bodies/blob-store.ts'
import { decodeBody } from '../bodies/decode-body.ts'
import { streamOf } from '../bodies/encode-body.ts'
import { headersFor } from '../bodies/headers.ts'
import { type Body, gatherEntries } from '../guest/body.ts'
import { Call } from '../isolates/call.ts'
import { parseGuestRequest } from '../outbound/guest-request.ts'
import { bufferAnswer, flatHeaders, HttpClient, httpUrl, type OutboundRequest } from '../outbound/http-client.ts'
import type { MachineParts } from './machine-parts.ts'
import { callMachine } from './machine-registry.ts'

export type MachineFetch = (call: Call, request: unknown, blobs: BlobScope) => Promise<object>

async function bodyIn(stream: Readable, contentType: string, blobs: BlobScope): Promise<Body> {
  const body = await decodeBody({ contentType, stream, buffer: () => bufferAnswer(stream) }, blobs)
  try {
    if (body[0] === 'json') JSON.parse(body[1])
    return body
  } catch {
    return ['text', body[1] as string]
  }
}

/** `http://localhost/…` is the Machine itself and `http://hosted-machines/…` another; neither touches a socket. */
export function machineFetch({ name, environment, content, registry, storage }: MachineParts): MachineFetch {
  const client = new HttpClient(new AddressGuard(content.grants.network?.allow))

  async function fetchHosted(call: Call, url: URL, request: OutboundRequest, blobs: BlobScope): Promise<object> {
    const segments = pathSegments(url.pathname)
    const target =
      url.host === 'localhost'
        ? registry.self(name, environment, call)
        : registry.find(segments.shift(), segments.shift())
    const headers = flatHeaders(headersFor(request.headers, request.body))
    const scope = new BlobScope(target.storage.blobs, target.blobMb)
    try {
      const body = await bodyIn(streamOf(request.body), headers['content-type'] ?? '', scope)
      const reply = await callMachine(
        target,
        [request.method, segments, gatherEntries(url.searchParams), headers, body, '127.0.0.1'],
        { blobs: scope, depth: call.depth + 1 },
      )
      const answerHeaders = flatHeaders(reply.headers)
      return {
        status: reply.status,
        headers: answerHeaders,
        body: await bodyIn(streamOf(reply.body), answerHeaders['content-type'] ?? '', blobs),
      }
    } catch (error) {
      if (!(error instanceof HttpError)) throw error
      return {
        status: error.status,
        headers: { 'content-type': jsonType },
        body: ['json', toJson({ error: error.message, ...error.details })],
      }
    } finally {
      scope.release()
    }
  }

  return async (call, given, blobs) => {
    const { timeout, ...request } = parseGuestRequest(given, storage.blobs)
    const url = httpUrl(request.url)
    if (url.protocol === 'http:' && (url.host === 'localhost' || url.host === 'hosted-machines'))
      return fetchHosted(call, url, request, blobs)
    const signal = AbortSignal.any([call.signal, AbortSignal.timeout(timeout ?? Math.ceil(content.limits.timeoutMs))])
    const { status, headers, stream } = await client.send(request, signal)
    return {
      status,
      headers,
      body: await bodyIn(stream, headers['content-type'] ?? '', blobs).finally(() => stream.destroy()),
    }
  }
}
