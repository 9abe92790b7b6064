import { isDeepStrictEqual } from 'node:util'
import { isJsonObject, type JsonObject, type Schema } from './crd.ts'
import type { Problem } from './problem.ts'

export const maxDataBytes = 1024 * 1024

const text = (description: string): Schema => ({ type: 'string', description })
const anyObject: Schema = { type: 'object', 'x-kubernetes-preserve-unknown-fields': true }
const texts = (description: string, format?: string): Schema => ({
  type: 'object',
  description,
  additionalProperties: { type: 'string', ...(format && { format }) },
})
const immutable: Schema = { type: 'boolean', description: 'Forbids later changes to the data.' }

function kindSchema(description: string, properties: Record<string, Schema>): Schema {
  const header = { apiVersion: text('The API version.'), kind: text('The kind.'), metadata: { type: 'object' } }
  return { type: 'object', description, properties: { ...header, ...properties } }
}

/** The kinds of Kubernetes itself that Edgewright uses. */
export const coreSchemas: Record<string, Schema> = {
  Secret: kindSchema('Secret values that resources of the same namespace refer to.', {
    type: { ...text('What the data is for.'), default: 'Opaque' },
    data: texts('Values in base64.', 'byte'),
    stringData: texts('Values as text. They are stored under `data`.'),
    immutable,
  }),
  ConfigMap: kindSchema('Files and settings that resources of the same namespace refer to.', {
    data: texts('Values as text.'),
    binaryData: texts('Values in base64.', 'byte'),
    immutable,
  }),
  Namespace: kindSchema('A site: its resources run only on its EdgeNodes.', { spec: anyObject, status: anyObject }),
  Event: { ...kindSchema('Something that happened to an object.', {}), ...anyObject },
  Lease: kindSchema('Says which replica of the operator leads.', { spec: anyObject }),
}

const dataFields = ['data', 'binaryData', 'stringData']

/** What the schema of a Secret or a ConfigMap cannot say. */
export function checkData(object: JsonObject, old?: JsonObject): Problem[] {
  const problems: Problem[] = []
  let bytes = 0
  for (const field of dataFields) {
    const encoding = field === (object.kind === 'Secret' ? 'data' : 'binaryData') ? 'base64' : 'utf8'
    for (const [key, value] of Object.entries(isJsonObject(object[field]) ? object[field] : {})) {
      bytes += Buffer.byteLength(String(value), encoding)
      if (/^(?!\.\.|\.$)[-\w.]{1,253}$/.test(key)) continue
      problems.push({
        type: 'Invalid',
        path: [field, key],
        message: 'a key may hold only letters, digits, "-", "_" and "."',
      })
    }
  }
  if (bytes > maxDataBytes) {
    problems.push({ type: 'TooLong', path: ['data'], message: `may hold at most ${maxDataBytes} bytes; split it` })
  }
  if (old && old.type !== object.type) problems.push({ type: 'Invalid', path: ['type'], message: 'field is immutable' })
  for (const field of old?.immutable ? [...dataFields, 'immutable'] : []) {
    if (isDeepStrictEqual(old?.[field], object[field])) continue
    problems.push({ type: 'Forbidden', path: [field], message: 'field is immutable when `immutable` is set' })
  }
  return problems
}
