import type { IncomingMessage, ServerResponse } from 'node:http'
import { errorMessage } from '../../resources/error-message.ts'
import type { Exchange } from './exchange.ts'
import { HttpError, overloaded } from './http-error.ts'

export const megabyte = 1024 * 1024
export const defaultBodyLimit = 4 * megabyte
const maxJsonDepth = 100

/** Bounds the bytes that all open requests of this process hold in memory. */
const budget = { free: 64 * megabyte }
/** Smaller bodies are bounded by the number of open requests. */
const unbudgetedBytes = 16 * 1024
const noBytes = Buffer.alloc(0)

export function bodyTooLarge(limit: number): HttpError {
  return new HttpError(413, `the request body is over the limit of ${limit} bytes`)
}

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0
}

/** Counts a request's bytes against the budget until its answer has gone. Answers whether they fit. */
function reserver(response: ServerResponse): (size: number) => boolean {
  let reserved = 0
  return (size) => {
    if (size <= unbudgetedBytes) return true
    if (size - reserved > budget.free || response.destroyed) return false
    if (reserved === 0) response.once('close', () => (budget.free += reserved))
    budget.free -= size - reserved
    reserved = size
    return true
  }
}

/** The whole body. Fails with 413 past `limit`, and with 503 while too many large bodies are in memory. */
export function readBody({ request, response }: Exchange, limit = defaultBodyLimit): Promise<Buffer> {
  if (!hasBody(request)) return Promise.resolve(noBytes)
  if (Number(request.headers['content-length']) > limit) return Promise.reject(bodyTooLarge(limit))
  return new Promise((resolve, reject) => {
    const reserve = reserver(response)
    const chunks: Buffer[] = []
    let size = 0
    const collect = (chunk: Buffer): void => {
      size += chunk.length
      if (size <= limit && reserve(size)) return void chunks.push(chunk)
      // The rest is read and dropped, so that the client gets to see the answer.
      request.off('data', collect)
      chunks.length = 0
      reject(size > limit ? bodyTooLarge(limit) : overloaded('too many large requests are open; try again'))
    }
    request.on('data', collect)
    request.on('end', () => resolve(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks)))
    request.on('error', () => reject(new HttpError(400, 'the request body was cut off')))
  })
}

function isTooDeep(value: unknown, room: number): boolean {
  if (typeof value !== 'object' || value === null) return false
  return room === 0 || Object.values(value).some((member) => isTooDeep(member, room - 1))
}

/** UTF-8, without a byte order mark. */
export function bodyText(body: Buffer): string {
  return body.toString('utf8', body[0] === 0xef && body[1] === 0xbb && body[2] === 0xbf ? 3 : 0)
}

/** `undefined` for an empty text. */
export function parseJsonBody(text: string): unknown {
  if (text.trim() === '') return undefined
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch (error) {
    throw new HttpError(400, `the request body is not JSON: ${errorMessage(error)}`)
  }
  if (text.length > 2 * maxJsonDepth && isTooDeep(value, maxJsonDepth)) {
    throw new HttpError(400, `the request body is nested deeper than ${maxJsonDepth} levels`)
  }
  return value
}

export async function readJson(exchange: Exchange, limit = defaultBodyLimit): Promise<unknown> {
  return parseJsonBody(bodyText(await readBody(exchange, limit)))
}
