import { toJson } from '../../../ports/json-text.ts'
import { type BlobInfo, blobReferencePattern, type Body, type FormEntry, gatherEntries, simpleBody } from '../body.ts'

export class BlobReference {
  reference: string
  size: number
  mimeType: string
  name?: string

  constructor({ reference, size, mimeType, name }: BlobInfo) {
    this.reference = reference
    this.size = size
    this.mimeType = mimeType
    if (name !== undefined) this.name = name
  }
}

export class FormData {
  readonly #entries: [string, string | BlobReference][] = []

  constructor(data: Record<string, unknown> = {}) {
    for (const [name, value] of Object.entries(data)) this.append(name, value)
  }

  append(name: string, value: unknown): void {
    this.#entries.push([name, value instanceof BlobReference || typeof value === 'string' ? value : toJson(value)])
  }

  getValue(name: string): string | BlobReference | undefined {
    return this.#entries.find(([key]) => key === name)?.[1]
  }

  entries(): [string, string | BlobReference][] {
    return [...this.#entries]
  }

  get files(): Record<string, unknown> {
    return gatherEntries(this.#entries.filter(([, value]) => typeof value !== 'string'))
  }

  get data(): Record<string, unknown> {
    return gatherEntries(this.#entries.filter(([, value]) => typeof value === 'string'))
  }

  toJSON(): object {
    return { data: this.data, files: this.files }
  }
}

export class UrlEncodedForm {
  data: Record<string, unknown>

  constructor(data: Record<string, unknown>) {
    this.data = data
  }
}

export class RouteResult {
  data: unknown
  status: number
  headers: Record<string, string> | undefined

  constructor(data: unknown, status = 200, headers?: Record<string, string>) {
    this.data = data
    this.status = status
    this.headers = headers
  }
}

export function bodyOf(value: unknown): Body {
  if (value instanceof BlobReference) return ['blob', value]
  if (value instanceof FormData) return ['multipart', value.entries()]
  if (!(value instanceof UrlEncodedForm)) return simpleBody(value)
  return [
    'urlencoded',
    Object.entries(value.data).flatMap(([name, each]) =>
      [each].flat().map((item): [string, string] => [name, String(item)]),
    ),
  ]
}

function formOf(entries: FormEntry[]): FormData {
  const form = new FormData()
  for (const [name, value] of entries) form.append(name, typeof value === 'string' ? value : new BlobReference(value))
  // Each field is also a property, unless that would hide a member.
  for (const [name] of entries) if (!(name in form)) Reflect.set(form, name, form.getValue(name))
  return form
}

export function valueOf(body: Body): unknown {
  switch (body[0]) {
    case 'json':
      return JSON.parse(body[1])
    case 'blob':
      return new BlobReference(body[1])
    case 'urlencoded':
      return new UrlEncodedForm(gatherEntries(body[1]))
    case 'multipart':
      return formOf(body[1])
    default:
      return body[1]
  }
}

/** A stored value with its blobs as `BlobReference`s again. */
export function revived(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(revived)
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value
  if ('reference' in value && 'mimeType' in value && blobReferencePattern.test(String(value.reference)))
    return new BlobReference(value as BlobInfo)
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, revived(member)]))
}
