import * as z from 'zod/mini'
import type { BlobStore } from '../bodies/blob-store.ts'
import { looksLikeJson } from '../bodies/decode-body.ts'
import { encodeBody } from '../bodies/encode-body.ts'
import { parseArguments } from '../extensions/arguments.ts'
import type { Body } from '../guest/body.ts'
import type { OutboundRequest } from './http-client.ts'

const guestRequest = z.object({
  url: z.string(),
  method: z._default(z.string().check(z.regex(/^(?!connect$)[a-z]+$/i)), 'GET'),
  headers: z._default(z.record(z.string(), z.unknown()), {}),
  body: z.custom<Body>(Array.isArray),
  redirect: z.optional(z.enum(['follow', 'manual'])),
  timeout: z.optional(z.int().check(z.positive(), z.lte(600_000))),
})

/** What users' code gave to `fetch`. `timeout` is in milliseconds. */
export function parseGuestRequest(given: unknown, blobs: BlobStore): OutboundRequest & { timeout?: number } {
  const usage = "fetch(url, { method: 'POST', headers, body, redirect: 'manual', timeout: 5000 })"
  const { url, method, headers, body, redirect, timeout } = parseArguments(guestRequest, given, usage)
  const typed: Body = body[0] === 'text' && looksLikeJson(body[1]) ? ['json', body[1]] : body
  return {
    url,
    method: method.toUpperCase(),
    headers,
    body: encodeBody(typed, blobs),
    followRedirects: redirect !== 'manual',
    timeout,
  }
}
