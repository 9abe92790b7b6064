import type { ServerResponse } from 'node:http'
import type { Logger } from 'pino'
import { toJson } from '../../ports/json-text.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { HttpError } from './http-error.ts'

export const jsonType = 'application/json; charset=utf-8'

const statusOfCode: Record<CodedError['code'], number> = {
  Invalid: 400,
  Forbidden: 403,
  NotFound: 404,
  Conflict: 409,
  Internal: 500,
  Unavailable: 503,
}

export function sendText(response: ServerResponse, status: number, contentType: string, text: string): void {
  // These two must not have a length.
  if (status === 204 || status === 304) response.writeHead(status).end()
  else response.writeHead(status, ['content-type', contentType, 'content-length', Buffer.byteLength(text)]).end(text)
}

export function sendJson(response: ServerResponse, status: number, value: unknown): void {
  sendText(response, status, jsonType, toJson(value))
}

export function asHttpError(error: unknown, log: Logger): HttpError {
  if (error instanceof HttpError) return error
  if (error instanceof CodedError) return new HttpError(statusOfCode[error.code], error.message)
  log.error({ err: error }, 'a request failed')
  return new HttpError(500, "the request failed; the node's log has the cause")
}

/** Answers with whatever a handler threw. An answer that has begun is cut off, so that it cannot pass for whole. */
export function sendError(response: ServerResponse, error: unknown, log: Logger): void {
  if (response.destroyed || response.writableEnded) return
  const { status, message, details, headers } = asHttpError(error, log)
  if (response.headersSent) return void response.destroy()
  for (const name of response.getHeaderNames()) response.removeHeader(name)
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value)
  sendJson(response, status, { error: message, ...details })
}
