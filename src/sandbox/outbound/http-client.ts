import type { IncomingMessage } from 'node:http'
import https from 'node:https'
import { pipeline, type Readable, type Transform } from 'node:stream'
import { createBrotliDecompress, createUnzip } from 'node:zlib'
import { AddressGuard, fixedLookup } from '../../network/address-guard.ts'
import { errorCode, errorMessage } from '../../resources/error-message.ts'
import { http } from '../../runtime/http/node-http.ts'
import { megabyte } from '../../runtime/http/request-body.ts'
import type { EncodedBody } from '../bodies/encode-body.ts'
import { headersFor } from '../bodies/headers.ts'

export interface OutboundRequest {
  url: string
  method: string
  headers: Record<string, unknown>
  body: EncodedBody
  followRedirects?: boolean
}

export interface OutboundResponse {
  url: string
  status: number
  headers: Record<string, string>
  /** Decompressed. Read or destroy it. */
  stream: Readable
}

const maxRedirects = 5
const maxSockets = 64
export const maxBufferedBytes = 16 * megabyte
const redirects = new Set([301, 302, 303, 307, 308])
/** On a redirect to another origin, any other header might hand it a credential. */
const harmlessHeaders = /^(accept(-.*)?|content-type|user-agent)$/i
const decompressors: Record<string, (() => Transform) | undefined> = {
  gzip: createUnzip,
  deflate: createUnzip,
  br: createBrotliDecompress,
}

export async function bufferAnswer(stream: Readable): Promise<Buffer> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > maxBufferedBytes)
      throw new RangeError(`the answer is over the limit of ${maxBufferedBytes / megabyte} MB`)
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}

export function httpUrl(text: string, base?: URL): URL {
  const url = URL.parse(text, base?.href)
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url
  throw new TypeError('the URL must be whole, and start with http:// or https://')
}

export function flatHeaders(headers: Record<string, string | string[] | undefined>): Record<string, string> {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, [value].flat().join(', ')]))
}

function redirected(request: OutboundRequest, from: URL, status: number, location: string): OutboundRequest {
  const to = httpUrl(location, from)
  const becomesGet = status === 303 ? request.method !== 'HEAD' : status < 303 && request.method === 'POST'
  const kept = Object.entries(request.headers).filter(
    ([name]) => to.origin === from.origin || harmlessHeaders.test(name),
  )
  const next = { ...request, url: to.href, headers: Object.fromEntries(kept) }
  return becomesGet ? { ...next, method: 'GET', body: { length: 0, content: '' } } : next
}

function responseOf(url: URL, message: IncomingMessage): OutboundResponse {
  const encoding = message.headers['content-encoding'] ?? ''
  const decompress = Object.hasOwn(decompressors, encoding) ? decompressors[encoding] : undefined
  const stream = decompress ? pipeline(message, decompress(), () => undefined) : message
  return { url: url.href, status: message.statusCode ?? 0, headers: flatHeaders(message.headers), stream }
}

/** One workload's outbound HTTP. It has its own connections, so it cannot reuse one that only another may open. */
export class HttpClient {
  readonly #guard: AddressGuard
  readonly #agents = {
    'http:': new http.Agent({ keepAlive: true, timeout: 4000, maxTotalSockets: maxSockets }),
    'https:': new https.Agent({ keepAlive: true, timeout: 4000, maxTotalSockets: maxSockets }),
  }

  constructor(guard: AddressGuard) {
    this.#guard = guard
  }

  /** `signal` also ends the reading of the answer. */
  async send(first: OutboundRequest, signal: AbortSignal): Promise<OutboundResponse> {
    let request = first
    for (let hops = 0; hops <= maxRedirects; hops++) {
      const url = httpUrl(request.url)
      const message = await this.#exchange(url, request, signal)
      const { statusCode = 0, headers } = message
      if (request.followRedirects === false || !redirects.has(statusCode) || !headers.location)
        return responseOf(url, message)
      message.destroy()
      request = redirected(request, url, statusCode, headers.location)
    }
    throw new Error(`the request was redirected more than ${maxRedirects} times`)
  }

  async #exchange(url: URL, { method, headers, body }: OutboundRequest, signal: AbortSignal): Promise<IncomingMessage> {
    const isSecure = url.protocol === 'https:'
    try {
      const addresses = await this.#guard.addressesOf(
        url.hostname.replace(/^\[|\]$/g, ''),
        Number(url.port || (isSecure ? 443 : 80)),
      )
      const lookup = fixedLookup(addresses)
      const agent = this.#agents[isSecure ? 'https:' : 'http:']
      const options = {
        method,
        agent,
        signal,
        lookup,
        headers: { 'user-agent': 'edgewright', ...headersFor(headers, body) },
      }
      return await new Promise((resolve, reject) => {
        const outgoing = (isSecure ? https : http).request(url, options, resolve).on('error', reject)
        outgoing.on('close', () => reject(new Error('the connection was closed without an answer')))
        if (typeof body.content === 'function') pipeline(body.content(), outgoing, () => undefined)
        else outgoing.end(body.content)
      })
    } catch (error) {
      const cause = signal.aborted ? 'there was no answer in time' : errorMessage(error) || errorCode(error)
      // The rest of a URL may hold a key.
      throw Object.assign(new Error(`${method} ${url.origin} failed: ${cause}`), { code: errorCode(error) })
    }
  }
}
