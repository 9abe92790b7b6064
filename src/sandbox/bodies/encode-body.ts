import { randomUUID } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { Readable } from 'node:stream'
import { jsonType } from '../../runtime/http/respond.ts'
import type { Body, FormEntry } from '../guest/body.ts'
import type { BlobStore } from './blob-store.ts'
import { headerText } from './headers.ts'

export interface EncodedBody {
  contentType?: string
  length: number
  /** A function gives the bytes anew each time, since a redirect sends them again. */
  content: string | Uint8Array | (() => Readable)
}

type Piece = Buffer | { path: string; size: number }

const whole = (contentType: string, content: string | Uint8Array): EncodedBody => ({
  contentType,
  length: Buffer.byteLength(content),
  content,
})

function streamed(contentType: string, pieces: Piece[]): EncodedBody {
  async function* read(): AsyncIterable<Buffer> {
    for (const piece of pieces) yield* 'path' in piece ? createReadStream(piece.path) : [piece]
  }
  const length = pieces.reduce((sum, piece) => sum + ('path' in piece ? piece.size : piece.length), 0)
  return { contentType, length, content: () => Readable.from(read(), { objectMode: false }) }
}

const quoted = (name: unknown): string => `"${String(name).replace(/["\r\n]/g, encodeURIComponent)}"`

function multipart(entries: FormEntry[], blobs: BlobStore): EncodedBody {
  const boundary = `edgewright-${randomUUID()}`
  const pieces = entries.flatMap(([name, value]): Piece[] => {
    const head = `--${boundary}\r\nContent-Disposition: form-data; name=${quoted(name)}`
    if (typeof value === 'string') return [Buffer.from(`${head}\r\n\r\n${value}\r\n`)]
    const about = `; filename=${quoted(value.name ?? 'blob')}\r\nContent-Type: ${headerText(value.mimeType)}\r\n\r\n`
    return [Buffer.from(head + about), blobs.locate(value), Buffer.from('\r\n')]
  })
  return streamed(`multipart/form-data; boundary=${boundary}`, [...pieces, Buffer.from(`--${boundary}--\r\n`)])
}

/** The bytes and the usual content type of a body from users' code. */
export function encodeBody(body: Body, blobs: BlobStore): EncodedBody {
  switch (body[0]) {
    case 'json':
      return whole(jsonType, body[1])
    case 'text':
      return whole('text/plain; charset=utf-8', body[1])
    case 'bytes':
      return whole('application/octet-stream', body[1])
    case 'urlencoded':
      return whole('application/x-www-form-urlencoded', new URLSearchParams(body[1]).toString())
    case 'blob':
      return streamed(headerText(body[1].mimeType), [blobs.locate(body[1])])
    case 'multipart':
      return multipart(body[1], blobs)
    default:
      return { length: 0, content: '' }
  }
}

export function streamOf({ content }: EncodedBody): Readable {
  return typeof content === 'function' ? content() : Readable.from([Buffer.from(content)], { objectMode: false })
}
