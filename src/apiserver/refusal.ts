import { apiTypeOf } from '../kube/api-object.ts'
import { formatPath } from '../resources/diagnostic.ts'
import type { Problem } from '../resources/schema/problem.ts'

const reasons = {
  BadRequest: 400,
  Unauthorized: 401,
  Forbidden: 403,
  NotFound: 404,
  MethodNotAllowed: 405,
  AlreadyExists: 409,
  Conflict: 409,
  Expired: 410,
  RequestEntityTooLarge: 413,
  UnsupportedMediaType: 415,
  Invalid: 422,
  InternalError: 500,
}

/** An answer that is a Kubernetes Status. */
export class Refusal extends Error {
  readonly reason: keyof typeof reasons
  readonly details: object | undefined

  constructor(reason: keyof typeof reasons, message: string, details?: object) {
    super(message)
    this.reason = reason
    this.details = details
  }

  get code(): number {
    return reasons[this.reason]
  }

  toJSON(): object {
    const { message, reason, details, code } = this
    return { kind: 'Status', apiVersion: 'v1', metadata: {}, status: 'Failure', message, reason, details, code }
  }
}

export function groupOf(kind: string): string | undefined {
  const [group, version] = apiTypeOf(kind).apiVersion.split('/')
  return version && group
}

function about(reason: keyof typeof reasons, kind: string, name: string, word: (subject: string) => string): Refusal {
  const [{ plural }, group] = [apiTypeOf(kind), groupOf(kind)]
  return new Refusal(reason, word(`${plural}${group ? `.${group}` : ''} "${name}"`), { name, group, kind: plural })
}

export const notFound = (kind: string, name: string): Refusal =>
  about('NotFound', kind, name, (subject) => `${subject} not found`)

export const alreadyExists = (kind: string, name: string): Refusal =>
  about('AlreadyExists', kind, name, (subject) => `${subject} already exists`)

export const forbidden = (kind: string, name: string, cause: string): Refusal =>
  about('Forbidden', kind, name, (subject) => `${subject} is forbidden: ${cause}`)

export const conflict = (kind: string, name: string, cause: string): Refusal =>
  about('Conflict', kind, name, (subject) => `Operation cannot be fulfilled on ${subject}: ${cause}`)

export function invalid(kind: string, name: string, problems: readonly Problem[]): Refusal {
  const causes = problems.map(({ type, path, message }) => ({
    reason: `FieldValue${type}`,
    message,
    field: formatPath(path),
  }))
  const group = groupOf(kind)
  const list = causes.map(({ field, message }) => `${field}: ${message}`).join(', ')
  const message = `${kind}${group ? `.${group}` : ''} "${name}" is invalid: ${causes.length > 1 ? `[${list}]` : list}`
  return new Refusal('Invalid', message, { name, group, kind, causes })
}

export function notOffered(what: string, reason: keyof typeof reasons = 'NotFound'): Refusal {
  return new Refusal(
    reason,
    `the embedded API does not offer ${what}; for that, run Edgewright on a real Kubernetes cluster`,
  )
}
