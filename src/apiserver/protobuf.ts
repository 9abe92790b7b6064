import type { JsonObject } from '../resources/schema/crd.ts'
import { notOffered, Refusal } from './refusal.ts'

// `kubectl create secret`, `configmap` and `namespace` send Protocol Buffers, and accept JSON in return.
type FieldType = 'text' | 'bytes' | 'flag' | 'texts' | 'textMap' | 'bytesMap' | Fields
interface Fields {
  [number: number]: [name: string, type: FieldType]
}

const metadata: Fields = {
  1: ['name', 'text'],
  2: ['generateName', 'text'],
  3: ['namespace', 'text'],
  5: ['uid', 'text'],
  6: ['resourceVersion', 'text'],
  11: ['labels', 'textMap'],
  12: ['annotations', 'textMap'],
  14: ['finalizers', 'texts'],
}
const messages: Record<string, Fields> = {
  Secret: {
    1: ['metadata', metadata],
    2: ['data', 'bytesMap'],
    3: ['type', 'text'],
    4: ['stringData', 'textMap'],
    5: ['immutable', 'flag'],
  },
  ConfigMap: {
    1: ['metadata', metadata],
    2: ['data', 'textMap'],
    3: ['binaryData', 'bytesMap'],
    4: ['immutable', 'flag'],
  },
  Namespace: { 1: ['metadata', metadata] },
  DeleteOptions: {
    2: ['preconditions', { 1: ['uid', 'text'], 2: ['resourceVersion', 'text'] }],
    5: ['dryRun', 'texts'],
  },
}
const envelope: Fields = { 1: ['type', { 1: ['apiVersion', 'text'], 2: ['kind', 'text'] }], 2: ['raw', 'bytes'] }

const malformed = (): Refusal => new Refusal('BadRequest', 'the body is not a Protocol Buffers message')

function* fieldsOf(bytes: Buffer): Generator<[number, Buffer]> {
  let at = 0
  function varint(): number {
    for (let value = 0, scale = 1; at < bytes.length; scale *= 128) {
      const byte = bytes.readUInt8(at++)
      value += (byte & 127) * scale
      if (byte < 128) return value
    }
    throw malformed()
  }
  while (at < bytes.length) {
    const [tag, value] = [varint(), varint()]
    if (tag % 8 === 0) yield [tag >> 3, Buffer.of(value ? 1 : 0)]
    else if (tag % 8 === 2 && at + value <= bytes.length) yield [tag >> 3, bytes.subarray(at, (at += value))]
    else throw malformed()
  }
}

function valueOf(bytes: Buffer, type: FieldType, earlier: unknown): unknown {
  if (typeof type === 'object') return decode(bytes, type)
  if (type === 'flag') return bytes[0] === 1
  if (type === 'texts') return [...((earlier ?? []) as string[]), bytes.toString()]
  if (type === 'text' || type === 'bytes') return bytes.toString(type === 'text' ? 'utf8' : 'base64')
  const { key = '', value = '' } = decode(bytes, {
    1: ['key', 'text'],
    2: ['value', type === 'textMap' ? 'text' : 'bytes'],
  })
  return Object.assign(earlier ?? {}, { [key as string]: value })
}

function decode(bytes: Buffer, fields: Fields): JsonObject {
  const object: JsonObject = {}
  for (const [number, content] of fieldsOf(bytes)) {
    const field = fields[number]
    if (field && content.length > 0) object[field[0]] = valueOf(content, field[1], object[field[0]])
  }
  return object
}

export function decodeProtobuf(body: Buffer): JsonObject {
  if (body.toString('latin1', 0, 4) !== 'k8s\0') throw malformed()
  const { type, raw = '' } = decode(body.subarray(4), envelope) as { type?: { kind?: string }; raw?: string }
  const fields = Object.hasOwn(messages, type?.kind ?? '') ? messages[type?.kind ?? ''] : undefined
  if (!fields) throw notOffered(`${type?.kind} in Protocol Buffers`, 'UnsupportedMediaType')
  return { ...type, ...decode(Buffer.from(raw, 'base64'), fields) }
}
