import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Caller } from '../../protocol/access/caller.ts'
import { HttpError } from './http-error.ts'

/** One request to a route of the gateway, in whichever process serves it. */
export interface Exchange {
  request: IncomingMessage
  response: ServerResponse
  /** What follows the route's prefix, still percent-encoded, without the query. Empty, or starts with `/`. */
  path: string
  /** What follows the `?`. */
  query: string
  /** Whose valid credentials came with the request. Only a public route may have none. */
  caller: Caller | undefined
  /** The client's IP address. */
  address: string
}

/** What it throws becomes the answer: see `HttpError`. */
export type HttpHandler = (exchange: Exchange) => void | Promise<void>

export function splitTarget(target: string): [path: string, query: string] {
  const mark = target.indexOf('?')
  return mark < 0 ? [target, ''] : [target.slice(0, mark), target.slice(mark + 1)]
}

/** The decoded segments of a path. Empty ones are left out. */
export function pathSegments(path: string): string[] {
  const segments = path.split('/').filter((segment) => segment !== '')
  if (!path.includes('%')) return segments
  try {
    return segments.map(decodeURIComponent)
  } catch {
    throw new HttpError(400, 'the path has a % that is not followed by two hex digits of UTF-8')
  }
}
