import { Buffer } from 'buffer'
import { simpleBody, type Body } from './body.ts'
import type { GuestCall, GuestModule } from './guest.ts'
import { UploadedFile } from './uploaded-file.ts'

interface Answer {
  url: string
  status: number
  headers: Record<string, string>
  bytes: Uint8Array<ArrayBuffer>
}

interface HttpOptions {
  headers?: Record<string, string>
  params?: Record<string, string | number | boolean>
  timeout?: number
  responseType?: string
  validateStatus?: ((status: number) => boolean) | null
}

const bodyOf = (value: unknown): Body =>
  value instanceof UploadedFile ? ['blob', value.toBlobInfo()] : simpleBody(value ?? undefined)
const textOf = ({ bytes }: Answer): string =>
  Buffer.from(bytes.buffer)
    .toString()
    .replace(/^\uFEFF/, '')
const isOk = (status: number): boolean => status >= 200 && status < 300

/** The part of the web's `fetch` that needs no streams. */
function fetchFor(call: GuestCall): unknown {
  return async (url: unknown, { body, ...options }: Record<string, unknown> = {}): Promise<object> => {
    const answer = await call.ask<Answer>('fetch', { ...options, url: String(url), body: bodyOf(body) })
    const headers = new Map(Object.entries(answer.headers))
    return {
      url: answer.url,
      status: answer.status,
      ok: isOk(answer.status),
      headers: {
        get: (name: string) => headers.get(name.toLowerCase()) ?? null,
        has: (name: string) => headers.has(name.toLowerCase()),
        entries: () => headers.entries(),
        [Symbol.iterator]: () => headers.entries(),
      },
      text: async () => textOf(answer),
      json: async (): Promise<unknown> => JSON.parse(textOf(answer)),
      arrayBuffer: async () => answer.bytes.buffer,
      bytes: async () => answer.bytes,
    }
  }
}

function withParams(url: string, params: HttpOptions['params'] = {}): string {
  const query = Object.entries(params).map((pair) => pair.map(encodeURIComponent).join('='))
  return query.length === 0 ? url : `${url}${url.includes('?') ? '&' : '?'}${query.join('&')}`
}

function dataOf(answer: Answer, responseType?: string): unknown {
  if (responseType === 'arraybuffer') return Buffer.from(answer.bytes.buffer)
  const text = textOf(answer)
  try {
    return responseType === 'text' ? text : JSON.parse(text)
  } catch {
    return text
  }
}

/** In the manner of Axios: the body is under `data`, and a status outside 2xx throws. */
function httpFor(call: GuestCall): object {
  async function send(method: string, url: string, data: unknown, options: HttpOptions = {}): Promise<object> {
    const { headers, params, timeout, responseType, validateStatus = isOk } = options
    const request = { url: withParams(url, params), method, headers, timeout: timeout || undefined, body: bodyOf(data) }
    const answer = await call.ask<Answer>('fetch', request)
    const response = { status: answer.status, headers: answer.headers, data: dataOf(answer, responseType) }
    if (!validateStatus || validateStatus(answer.status)) return response
    throw Object.assign(new Error(`the request failed with status ${answer.status}`), { response })
  }
  const reading = (method: string) => (url: string, options?: HttpOptions) => send(method, url, undefined, options)
  const writing = (method: string) => (url: string, data?: unknown, options?: HttpOptions) =>
    send(method, url, data, options)
  return {
    get: reading('GET'),
    head: reading('HEAD'),
    delete: reading('DELETE'),
    post: writing('POST'),
    put: writing('PUT'),
    patch: writing('PATCH'),
  }
}

const install: GuestModule = (guest) => {
  guest.provide('fetch', fetchFor)
  guest.provide('http', httpFor)
}

export default install
