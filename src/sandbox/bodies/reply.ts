import type { ServerResponse } from 'node:http'
import { pipeline } from 'node:stream/promises'
import { errorMessage } from '../../resources/error-message.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import type { Body } from '../guest/body.ts'
import type { BlobStore } from './blob-store.ts'
import { encodeBody, type EncodedBody } from './encode-body.ts'
import { headersFor, type Headers } from './headers.ts'

/** An HTTP answer as users' code made it. */
export type GuestReply = [status: number, body: Body, headers?: unknown]

export interface Reply {
  status: number
  headers: Headers
  body: EncodedBody
}

export function encodeReply([status, given, headers]: GuestReply, blobs: BlobStore): Reply {
  try {
    if (!Number.isInteger(status) || status < 200 || status > 599) {
      throw new RangeError(`its status is ${status}, not one from 200 to 599`)
    }
    const body = encodeBody(status === 204 || status === 304 ? ['none'] : given, blobs)
    return { status, headers: headersFor(headers, body), body }
  } catch (error) {
    throw new HttpError(500, `the code's answer cannot be sent: ${errorMessage(error)}`)
  }
}

/** For a stream it resolves once all is sent, or the client has gone. */
export function sendReply(response: ServerResponse, { status, headers, body }: Reply): void | Promise<void> {
  response.writeHead(status, headers)
  if (typeof body.content === 'function') return pipeline(body.content(), response).catch(() => undefined)
  response.end(body.content)
}
