import type { Exchange } from '../../runtime/http/exchange.ts'
import type { RequestFields } from './request-fields.ts'
import { invalidRequest, type Domain } from './rest-error.ts'

export type Need = 'read' | 'write'

export interface RestCall {
  exchange: Exchange
  fields: RequestFields
  /** What follows the resource in the path, such as a session's id. */
  id: string | undefined
  /** Host and path up to the version segment, as the client wrote them. */
  base: string
  may: (need: Need) => boolean
  /** Refuses the call unless its client may. */
  require: (need: Need) => void
}

export interface RestAnswer {
  status?: 200 | 201 | 204
  location?: string
  /** The members beside `apiVersion` and the like. */
  body?: Record<string, unknown>
}

export type RestHandler = (call: RestCall) => RestAnswer | Promise<RestAnswer>

const pageSize = 100

/** The page that a call asks for, and the address of the next one. */
export function pageOf<T>(all: readonly T[], domain: Domain, { fields, base }: RestCall): [T[], string | null] {
  const page = fields.wholeNumber('page') ?? 1
  if (page < 1) throw invalidRequest(domain, 'pages are counted from 1')
  const next = all.length > page * pageSize ? `${base}/${domain}?page=${page + 1}` : null
  return [all.slice((page - 1) * pageSize, page * pageSize), next]
}
