import type { CodedError } from '../resources/coded-error.ts'
import type { RpcRequest } from './dispatcher.ts'

/** Each side numbers its own requests. `more` lets a stream send that many further items. */
export type Message =
  | { type: 'call' | 'stream'; id: number; request: RpcRequest }
  | { type: 'cancel'; id: number }
  | { type: 'more'; id: number; count: number }
  | { type: 'item' | 'result'; id: number; value?: unknown }
  | { type: 'error'; id: number; code: CodedError['code']; message: string }

const isText = (value: unknown): boolean => typeof value === 'string'

function isRequest(value: unknown): boolean {
  const { host, service, method, granted, user } = (value ?? {}) as Record<string, unknown>
  const grantIsKnown = granted === undefined || granted === 'read' || granted === 'write'
  return [host, service, method, user ?? ''].every(isText) && grantIsKnown
}

export function isMessage(value: unknown): value is Message {
  const { type, id, request, count, code, message } = (value ?? {}) as Record<string, unknown>
  if (!Number.isSafeInteger(id)) return false
  if (type === 'call' || type === 'stream') return isRequest(request)
  if (type === 'more') return Number.isSafeInteger(count)
  if (type === 'error') return isText(code) && isText(message)
  return type === 'cancel' || type === 'item' || type === 'result'
}
