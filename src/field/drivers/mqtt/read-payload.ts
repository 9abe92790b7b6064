import { isUtf8 } from 'node:buffer'
import { type DataType, type ElementaryName, formatType, storageOf } from '../../../ports/types.ts'
import { checkedValue, type Value } from '../../../ports/values.ts'
import type { IoChannel } from '../../../protocol/parts/io-device.ts'
import { maxDepth, stepsOf } from './json-pointer.ts'

export const maxPayloadBytes = 256 * 1024

/** A cause never quotes the message, since each new text in a status is a write to the API. */
export type Reading = { value: Value } | { cause: string }

/** It is no Error, since a flood of bad messages would spend most of its time on stack traces. */
class Unfit {
  readonly cause: string
  constructor(cause: string) {
    this.cause = cause
  }
}

const flags = new Map(Object.entries({ true: true, on: true, 1: true, false: false, off: false, 0: false }))
const maxNumeralLength = 400

function isTooDeep(text: string): boolean {
  let [depth, isInString] = [0, false]
  for (let at = 0; at < text.length && depth <= maxDepth; at++) {
    const each = text[at]
    if (each === '"') isInString = !isInString
    else if (isInString) at += Number(each === '\\')
    else if (each === '{' || each === '[') depth++
    else if (each === '}' || each === ']') depth--
  }
  return depth > maxDepth
}

function parseJson(text: string): unknown {
  if (isTooDeep(text)) return new Unfit(`the message is nested more than ${maxDepth} deep`)
  try {
    return JSON.parse(text)
  } catch {
    return new Unfit('the message is not JSON')
  }
}

const mayBeRounded = (value: unknown): boolean =>
  Array.isArray(value) ? value.some(mayBeRounded) : typeof value === 'number' && Math.abs(value) >= 2 ** 53

const keepingDigits = (_key: string, value: unknown, context?: { source?: string }): unknown =>
  typeof value === 'number' && mayBeRounded(value) ? context?.source : value

/** Answers `undefined` where the document leaves the place out. */
function valueAt(document: unknown, pointer: string): unknown {
  let found = document
  for (const step of stepsOf(pointer)) {
    if (found === null || found instanceof Unfit) return found
    if (typeof found !== 'object') return new Unfit(`the message has no object or array on the way to ${pointer}`)
    if (!Object.hasOwn(found, step) || (Array.isArray(found) && step === 'length')) return undefined
    found = (found as Record<string, unknown>)[step]
  }
  return found
}

/** Takes `21.0` and `2e3` too, and never rounds. */
function wholeNumberIn(text: string): bigint | undefined {
  if (/^0x/i.test(text)) return BigInt(text)
  const [, sign, whole, fraction = '', exponent = '0'] =
    /^([+-]?)(\d+)(?:\.(\d*))?(?:e([+-]?\d{1,2}))?$/i.exec(text) ?? []
  if (whole === undefined) return undefined
  const [digits, shift] = [BigInt(`${sign}${whole}${fraction}`), Number(exponent) - fraction.length]
  const factor = 10n ** BigInt(Math.abs(shift))
  return shift >= 0 ? digits * factor : digits % factor === 0n ? digits / factor : undefined
}

function fitting(type: DataType, given: unknown, cause: string): Value | Unfit {
  try {
    return checkedValue(type, given)
  } catch {
    return new Unfit(cause)
  }
}

function toFlag(text: string, { trueText, falseText }: IoChannel): boolean | Unfit {
  const word = text.toLowerCase()
  if (word === trueText?.trim().toLowerCase()) return true
  if (word === falseText?.trim().toLowerCase()) return false
  const known = trueText === undefined ? 'true, false, ON, OFF, 1 or 0' : `${trueText} or ${falseText}`
  return flags.get(word) ?? new Unfit(`the value is not ${known}`)
}

function toNumber(name: ElementaryName, text: string): Value | Unfit {
  if (text.length > maxNumeralLength || !/^(?:[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|0x[\da-f]+)$/i.test(text))
    return new Unfit('the value is not a number')
  const isFloat = storageOf[name].startsWith('float')
  const number = isFloat ? Number(text) : wholeNumberIn(text)
  if (number === undefined && Math.abs(Number(text)) < 2 ** 64)
    return new Unfit(`the value is not a whole number; to round it to ${name}, set rawType: LREAL`)
  return fitting({ kind: 'elementary', name }, number, `the value is outside the range of ${name}`)
}

function converted(type: DataType, given: unknown, channel: IoChannel): Value | Unfit {
  if (given instanceof Unfit) return given
  if (given === null) return new Unfit('the value is null')
  if (type.kind === 'array') {
    if (!Array.isArray(given) || given.length !== type.count)
      return new Unfit(`the value is not an array of ${type.count} elements`)
    const elements = given.map((each) => converted(type.element, each, channel))
    return elements.find((each) => each instanceof Unfit) ?? (elements as Value[])
  }
  if (typeof given === 'object') return new Unfit('the value is an object or an array; point jsonPointer at one member')
  const text = (given as string | number | boolean).toString()
  if (type.kind !== 'elementary') return fitting(type, text, `the text does not fit ${formatType(type)}`)
  return type.name === 'BOOL' ? toFlag(text.trim(), channel) : toNumber(type.name, text.trim())
}

function textOf(bytes: Buffer | undefined): string | Unfit {
  if (!bytes || bytes.length > maxPayloadBytes)
    return new Unfit(`the message is larger than ${maxPayloadBytes / 1024} KiB`)
  // A byte order mark counts as white space.
  return isUtf8(bytes) ? bytes.toString().trim() : new Unfit('the message is not text in UTF-8')
}

/** One message, which is parsed at most once for all the inputs of its topic. */
export class Payload {
  readonly #text: string | Unfit
  #document: unknown
  #exactDocument: unknown

  /** Without bytes, the message was too large to keep. */
  constructor(bytes: Buffer | undefined) {
    this.#text = textOf(bytes)
  }

  /** Answers nothing if the message leaves this input out. */
  read(channel: IoChannel): Reading | undefined {
    const given = this.#text instanceof Unfit ? this.#text : this.#find(this.#text, channel)
    if (given === undefined) return undefined
    const value = converted(channel.raw, given, channel)
    return value instanceof Unfit ? { cause: value.cause } : { value }
  }

  #find(text: string, { raw, jsonPointer }: IoChannel): unknown {
    if (jsonPointer === undefined && raw.kind === 'string') return text
    if (text === '') return new Unfit('the message is empty')
    if (jsonPointer === undefined && raw.kind !== 'array' && !/^(?:["[{]|null$)/.test(text)) return text
    const found = valueAt((this.#document ??= parseJson(text)), jsonPointer ?? '')
    if (!mayBeRounded(found)) return found
    // This way of parsing is many times slower, so it is kept for numbers beyond 53 bits.
    return valueAt((this.#exactDocument ??= JSON.parse(text, keepingDigits)), jsonPointer ?? '')
  }
}
