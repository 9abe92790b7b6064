import { malformed } from './iso-connection.ts'

/** A run of bytes in one area, or with `bit` one bit of a byte. */
export interface Item {
  /** `I`, `Q`, `M`, or a data block such as `DB1`. */
  area: string
  start: number
  length: number
  bit?: number
  /** What a write carries. A bit is one byte of 0 or 1. */
  data?: Buffer
}

/** The bytes of an item that was read, no bytes for one that was written, or why the CPU refused it. */
export type Outcome = Buffer | string

/** One question to the CPU, and how to understand the answer. */
export interface Job<Result> {
  parameters: Buffer
  data: Buffer
  /** Throws if the answer does not match the question. */
  understand(parameters: Buffer, data: Buffer): Result
}

/** The bytes that a read or a write takes besides its values. */
export const overhead = { request: 12, reply: 14, address: 12, value: 4 }

const protocolId = 0x32
const [requestHeaderBytes, replyHeaderBytes] = [10, 12]
const messageTypes = { job: 1, acknowledgement: 2, answer: 3 }
const functions = { read: 0x04, write: 0x05, setUp: 0xf0 }
const areaCodes: Record<string, number> = { I: 0x81, Q: 0x82, M: 0x83 }
const dataBlockCode = 0x84
const addressKinds = { bit: 1, byte: 2 }
const valueKinds = { bit: 3, byte: 4, integer: 5 }
const success = 0xff

export const jobErrors = { notPermitted: 0x8104, tooLarge: 0x8500 }

const hex = (code: number): string => `0x${code.toString(16).padStart(2, '0')}`
const word = (value: number): number[] => [value >> 8, value & 0xff]

/** The CPU refused a job as a whole. */
export class JobError extends Error {
  readonly code: number

  constructor(code: number) {
    const remedy = 'the CPU does not permit access; enable PUT/GET in its protection settings'
    super(code === jobErrors.notPermitted ? remedy : `the CPU refused the request with error ${hex(code)}`)
    this.code = code
  }
}

function causeOf(code: number, { area }: Item): string {
  const orOptimised = area in areaCodes ? '' : ', or the block is optimised'
  if (code === 0x0a) return `the CPU has no ${area in areaCodes ? 'area ' : ''}${area}${orOptimised}`
  if (code === 0x05) return `the location lies beyond the end of ${area}${orOptimised}`
  if (code === 0x03) return `the CPU denies access to ${area}; check its protection, and that PUT/GET is enabled`
  if (code === 0x01) return `the CPU reports a hardware fault in ${area}`
  return `the CPU refused the location with code ${hex(code)}`
}

function parametersOf(code: number, items: readonly Item[]): Buffer {
  const addresses = items.flatMap(({ area, start, length, bit }) => {
    const [block, at] = [area in areaCodes ? 0 : Number(area.slice(2)), 8 * start + (bit ?? 0)]
    const kind = bit === undefined ? addressKinds.byte : addressKinds.bit
    const place = [areaCodes[area] ?? dataBlockCode, at >> 16, ...word(at & 0xffff)]
    // An address of ten bytes, in the form that STEP 7 calls an ANY pointer.
    return [0x12, 10, 0x10, kind, ...word(length), ...word(block), ...place]
  })
  return Buffer.from([code, items.length, ...addresses])
}

function expectItems(parameters: Buffer, code: number, items: readonly Item[]): void {
  if (!parameters.equals(Buffer.of(code, items.length))) throw malformed('it answers another question')
}

/** Offers messages of `pduBytes`, one at a time, and gives the size that the CPU accepts. */
export const setUpJob = (pduBytes: number): Job<number> => ({
  parameters: Buffer.of(functions.setUp, 0, ...word(1), ...word(1), ...word(pduBytes)),
  data: Buffer.alloc(0),
  understand(parameters) {
    if (parameters.length !== 8 || parameters[0] !== functions.setUp) throw malformed('it answers another question')
    return Math.min(pduBytes, parameters.readUInt16BE(6))
  },
})

export const readJob = (items: readonly Item[]): Job<Outcome[]> => ({
  parameters: parametersOf(functions.read, items),
  data: Buffer.alloc(0),
  understand(parameters, data) {
    expectItems(parameters, functions.read, items)
    let end = 0
    const outcomes = items.map((item) => {
      const at = end + (end % 2)
      end = at + overhead.value
      if (end > data.length) throw malformed('it is too short')
      if (data[at] !== success) return causeOf(data.readUInt8(at), item)
      const countsBits = data[at + 1] === valueKinds.byte || data[at + 1] === valueKinds.integer
      if (data.readUInt16BE(at + 2) !== item.length * (countsBits ? 8 : 1))
        throw malformed('a value has a wrong length')
      return data.subarray(end, (end += item.length))
    })
    if (data.length !== end && data.length !== end + (end % 2)) throw malformed('its values have a wrong length')
    return outcomes
  },
})

export const writeJob = (items: readonly Item[]): Job<Outcome[]> => ({
  parameters: parametersOf(functions.write, items),
  data: Buffer.concat(
    items.flatMap(({ length, bit, data }, index) => [
      Buffer.of(0, ...(bit === undefined ? [valueKinds.byte, ...word(8 * length)] : [valueKinds.bit, ...word(1)])),
      data as Buffer,
      Buffer.alloc(index < items.length - 1 ? length % 2 : 0),
    ]),
  ),
  understand(parameters, data) {
    expectItems(parameters, functions.write, items)
    if (data.length !== items.length) throw malformed('it does not answer each value')
    return items.map((item, at) => (data[at] === success ? Buffer.alloc(0) : causeOf(data.readUInt8(at), item)))
  },
})

export function requestOf({ parameters, data }: Job<unknown>, reference: number): Buffer {
  const numbers = [reference, parameters.length, data.length].flatMap(word)
  return Buffer.concat([Buffer.of(protocolId, messageTypes.job, 0, 0, ...numbers), parameters, data])
}

/** Throws if it is no S7 message at all. */
export function isReplyTo(reference: number, message: Buffer): boolean {
  if (message.length < requestHeaderBytes || message[0] !== protocolId) throw malformed('it has no S7 header')
  const isReply = message[1] === messageTypes.acknowledgement || message[1] === messageTypes.answer
  return isReply && message.readUInt16BE(4) === reference
}

export function resultOf<Result>(job: Job<Result>, reply: Buffer): Result {
  const dataAt = replyHeaderBytes + reply.readUInt16BE(6)
  if (reply.length !== dataAt + reply.readUInt16BE(8)) throw malformed('its length differs from what its header says')
  const error = reply.readUInt16BE(10)
  if (error !== 0) throw new JobError(error)
  return job.understand(reply.subarray(replyHeaderBytes, dataAt), reply.subarray(dataAt))
}
