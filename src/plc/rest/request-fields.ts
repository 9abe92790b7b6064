import type { Exchange } from '../../runtime/http/exchange.ts'
import { bodyText, hasBody, megabyte, parseJsonBody, readBody } from '../../runtime/http/request-body.ts'
import { invalidRequest, type Domain } from './rest-error.ts'

/** For calls that anyone may make. */
export const smallBodyLimit = 16 * 1024
export const dataBodyLimit = 4 * megabyte

/** A 64-bit integer keeps its digits. */
function parseExactly(text: string): unknown {
  const value = parseJsonBody(text)
  if (!/\d{16}/.test(text)) return value
  return JSON.parse(text, (_key, member: unknown, { source = '' }: { source?: string } = {}) =>
    /^-?\d{16,20}$/.test(source) && !Number.isSafeInteger(member) ? BigInt(source) : member,
  )
}

/** The fields of a request's query and body together. */
export class RequestFields {
  readonly #domain: Domain
  readonly #values: Map<string, unknown>

  constructor(domain: Domain, values: Iterable<[string, unknown]>) {
    this.#domain = domain
    this.#values = new Map(values)
  }

  /** Clients label JSON and form data with any content type or none, so the body's first character decides. */
  static async of(exchange: Exchange, domain: Domain, limit: number): Promise<RequestFields> {
    const text = hasBody(exchange.request) ? bodyText(await readBody(exchange, limit)).trim() : ''
    if (text.startsWith('[')) throw invalidRequest(domain, 'the body must be a JSON object or key=value pairs')
    const body = text.startsWith('{') ? Object.entries(parseExactly(text) as object) : new URLSearchParams(text)
    return new RequestFields(domain, [...new URLSearchParams(exchange.query), ...body])
  }

  value(name: string): unknown {
    return this.#values.get(name) ?? undefined
  }

  text(name: string): string | undefined {
    const value = this.value(name)
    if (value === undefined || typeof value === 'string') return value
    if (typeof value === 'number') return String(value)
    throw invalidRequest(this.#domain, `${name} must be text`)
  }

  wholeNumber(name: string): number | undefined {
    const text = this.text(name)
    if (!text) return undefined
    if (!/^\d{1,15}$/.test(text)) throw invalidRequest(this.#domain, `${name} must be a whole number`)
    return Number(text)
  }
}
