import type { IncomingMessage } from 'node:http'
import { decodeProtobuf } from './protobuf.ts'
import { Refusal } from './refusal.ts'

const maxBodyBytes = 3 * 1024 * 1024
const maxDepth = 100

export const mediaTypeOf = (request: IncomingMessage): string =>
  request.headers['content-type']?.split(';')[0]?.trim() ?? ''

function isTooDeep(value: unknown, depth = 1): boolean {
  if (typeof value !== 'object' || value === null) return false
  return depth > maxDepth || Object.values(value).some((member) => isTooDeep(member, depth + 1))
}

/** `undefined` for an empty body. */
export async function readBody(request: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    size += chunk.length
    if (size > maxBodyBytes) break
    chunks.push(chunk)
  }
  if (size > maxBodyBytes) {
    request.resume()
    throw new Refusal('RequestEntityTooLarge', `Request entity too large: limit is ${maxBodyBytes}`)
  }
  if (size === 0) return undefined
  if (mediaTypeOf(request) === 'application/vnd.kubernetes.protobuf') return decodeProtobuf(Buffer.concat(chunks))
  let body: unknown
  try {
    body = JSON.parse(Buffer.concat(chunks).toString())
  } catch {
    throw new Refusal('BadRequest', 'the body is not JSON')
  }
  if (isTooDeep(body)) throw new Refusal('BadRequest', `the body is nested more than ${maxDepth} levels deep`)
  return body
}
