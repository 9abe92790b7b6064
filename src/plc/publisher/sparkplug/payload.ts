import protobuf from 'protobufjs/light.js'

/** How the library takes and gives 64 bits. */
export interface Halves {
  low: number
  high: number
}

export interface MetricValue {
  intValue?: number
  longValue?: Halves
  floatValue?: number
  doubleValue?: number
  booleanValue?: boolean
  stringValue?: string
  bytesValue?: Uint8Array
}

export interface Properties {
  keys: string[]
  values: ({ type: number } & MetricValue)[]
}

export interface Metric<Long = number> extends MetricValue {
  name?: string
  alias?: Long
  timestamp?: Long
  datatype?: number
  isHistorical?: boolean
  isNull?: boolean
  properties?: Properties
}

export interface Payload<Long = number> {
  timestamp?: Long
  metrics: Metric<Long>[]
  seq?: Long
}

const field = (id: number, type: string): protobuf.IField => ({ id, type })
const list = (id: number, type: string): protobuf.IField => ({ id, type, rule: 'repeated' })

/** The fields of Sparkplug B that we use. In proto2, a field that is set is sent even if it is zero. */
const messages: Record<string, protobuf.IType['fields']> = {
  Payload: { timestamp: field(1, 'uint64'), metrics: list(2, 'Metric'), seq: field(3, 'uint64') },
  Metric: {
    name: field(1, 'string'),
    alias: field(2, 'uint64'),
    timestamp: field(3, 'uint64'),
    datatype: field(4, 'uint32'),
    isHistorical: field(5, 'bool'),
    isNull: field(7, 'bool'),
    properties: field(9, 'PropertySet'),
    intValue: field(10, 'uint32'),
    longValue: field(11, 'uint64'),
    floatValue: field(12, 'float'),
    doubleValue: field(13, 'double'),
    booleanValue: field(14, 'bool'),
    stringValue: field(15, 'string'),
    bytesValue: field(16, 'bytes'),
  },
  PropertySet: { keys: list(1, 'string'), values: list(2, 'PropertyValue') },
  PropertyValue: {
    type: field(1, 'uint32'),
    intValue: field(3, 'uint32'),
    booleanValue: field(7, 'bool'),
    stringValue: field(8, 'string'),
  },
}

const payloadType = protobuf.Root.fromJSON({
  nested: Object.fromEntries(Object.entries(messages).map(([name, fields]) => [name, { edition: 'proto2', fields }])),
}).lookupType('Payload')

export function encodePayload(payload: Payload): Buffer {
  const bytes = payloadType.encode(payload).finish()
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}

/** A field that was not sent is `undefined`. Throws for bytes that are no payload. */
export function decodePayload(bytes: Uint8Array): Payload<Halves> {
  // The library puts the defaults on the prototypes.
  const { metrics = [], ...payload } = { ...(payloadType.decode(bytes) as Partial<Payload<Halves>>) }
  return { ...payload, metrics: metrics.map((metric) => ({ ...metric })) }
}

export const halvesOf = (value: bigint): Halves => ({
  low: Number(BigInt.asUintN(32, value)),
  high: Number(BigInt.asUintN(32, value >> 32n)),
})

export const unsignedOf = ({ low, high }: Halves): bigint => (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0)
