import { isUtf8 } from 'node:buffer'
import type { Readable } from 'node:stream'
import type { Exchange } from '../../runtime/http/exchange.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import { bodyText, hasBody, readBody } from '../../runtime/http/request-body.ts'
import type { Body } from '../guest/body.ts'
import type { BlobScope } from './blob-store.ts'

/** A body that has yet to be read, in one of two ways. */
export interface BodySource {
  contentType: string
  stream: Readable
  buffer(): Promise<Buffer>
}

const binaryType = 'application/octet-stream'

export function requestSource(exchange: Exchange): BodySource | undefined {
  const { request } = exchange
  if (!hasBody(request)) return undefined
  return { contentType: request.headers['content-type'] ?? '', stream: request, buffer: () => readBody(exchange) }
}

export function looksLikeJson(text: string): boolean {
  if (!/^\s*[[{]/.test(text)) return false
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}

function decodeText(bytes: Buffer, contentType: string): string {
  const charset = /charset="?([\w-]+)/i.exec(contentType)?.[1]?.toLowerCase() ?? 'utf-8'
  if (charset === 'utf-8') return bodyText(bytes)
  try {
    return new TextDecoder(charset).decode(bytes)
  } catch {
    throw new HttpError(415, `the character set "${charset}" is not known; use UTF-8`)
  }
}

async function streamToBlob(stream: Readable, mimeType: string, blobs: BlobScope): Promise<Body> {
  try {
    return ['blob', await blobs.create(stream.iterator({ destroyOnReturn: false }), { mimeType })]
  } catch (error) {
    if (stream.errored) throw new HttpError(400, 'the body was cut off')
    stream.resume()
    throw error
  }
}

/** Reads a body by its content type. `json` is what the sender called it, and is not checked here. */
export async function decodeBody(source: BodySource, blobs: BlobScope): Promise<Body> {
  const { contentType, stream } = source
  const type = (contentType.split(';', 1)[0] ?? '').trim().toLowerCase()
  if (type === 'multipart/form-data') {
    const { readMultipart } = await import('./multipart.ts')
    return ['multipart', await readMultipart(stream, contentType, blobs)]
  }
  const isJson = type === 'application/json' || type.endsWith('+json')
  const isForm = type === 'application/x-www-form-urlencoded'
  if (!isJson && !isForm && !/^$|^text\/|^application\/(.*\+)?(xml|javascript|x-ndjson|yaml)$/.test(type)) {
    return streamToBlob(stream, type, blobs)
  }
  const bytes = await source.buffer()
  if (bytes.length === 0) return ['none']
  if (!type && !isUtf8(bytes)) return ['blob', await blobs.create([bytes], { mimeType: binaryType })]
  const text = decodeText(bytes, contentType)
  // curl -d calls everything a form, and simple devices name no type at all.
  if (isJson && text.trim() === '') return ['none']
  if (isJson || ((isForm || !type) && looksLikeJson(text))) return ['json', text]
  return isForm ? ['urlencoded', [...new URLSearchParams(text)]] : ['text', text]
}
