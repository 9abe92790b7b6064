import type { Position } from '../../resources/diagnostic.ts'
import { fail } from '../compile-error.ts'

const second = 1_000_000_000n
export const nanosecondsPerDay = 86_400n * second
const units: [string, bigint][] = [
  ['D', nanosecondsPerDay],
  ['H', 3600n * second],
  ['M', 60n * second],
  ['S', second],
  ['MS', 1_000_000n],
  ['US', 1000n],
  ['NS', 1n],
]

/** `42`, `1_000`, `16#FF`, `1.5` or `2E-3`, with an optional sign. Whole numbers are exact at any size. */
export function readNumber(text: string, at: Position): bigint | number {
  const plain = text.replaceAll('_', '').toUpperCase()
  const [, sign, base, digits] = /^([+-]?)(?:(\d+)#)?(.*)$/.exec(plain) ?? []
  const signed = (value: bigint): bigint => (sign === '-' ? -value : value)
  if (plain.length > 400) fail(at, 'a number may have at most 400 characters')
  if (base === undefined) {
    if (/^\d+$/.test(digits ?? '')) return signed(BigInt(digits ?? ''))
    if (/^\d+(\.\d+)?(E[+-]?\d+)?$/.test(digits ?? '') && Number.isFinite(Number(plain))) return Number(plain)
    fail(at, `${text} is not a number that LREAL can hold`)
  }
  const [prefix, allowed] =
    ({ 2: ['0b', /^[01]+$/], 8: ['0o', /^[0-7]+$/], 16: ['0x', /^[\dA-F]+$/] }[base] as [string, RegExp] | undefined) ??
    fail(at, `${text} has base ${base}; use 2, 8 or 16`)
  if (!allowed.test(digits ?? '')) fail(at, `${text} has a digit that base ${base} lacks`)
  return signed(BigInt(prefix + digits))
}

function scaled(whole: string, fraction: string, unit: bigint): bigint {
  return (BigInt(whole + fraction) * unit) / 10n ** BigInt(fraction.length)
}

/** `1h30m`, `-2.5s` or `1d_2h`, as nanoseconds. */
export function readDuration(text: string, at: Position): bigint {
  let rest = text.replaceAll('_', '').toUpperCase().replace(/^[+-]/, '')
  let total: bigint | undefined
  for (const [unit, size] of units) {
    const [all, whole = '', fraction = ''] =
      new RegExp(`^(\\d{1,30})(?:\\.(\\d{1,30}))?${unit}(?![A-Z])`).exec(rest) ?? []
    if (all === undefined) continue
    total = (total ?? 0n) + scaled(whole, fraction, size)
    rest = rest.slice(all.length)
  }
  if (rest || total === undefined)
    fail(at, `"${text}" is not a duration; write it like T#1h30m or T#250ms, larger units first`)
  return text.startsWith('-') ? -total : total
}

/** `2024-05-31`, as nanoseconds since 1970. */
export function readDate(text: string, at: Position): bigint {
  const [year = NaN, month = NaN, day = NaN] = (/^(\d{4})-(\d\d?)-(\d\d?)$/.exec(text) ?? []).slice(1).map(Number)
  const date = new Date(Date.UTC(year, month - 1, day))
  const exists = date.getUTCFullYear() === year && date.getUTCMonth() === month - 1
  if (!exists) fail(at, `"${text}" is not a date; write it like D#2024-05-31`)
  return BigInt(date.getTime()) * 1_000_000n
}

/** `06:30` or `06:30:15.25`, as nanoseconds since midnight. */
export function readTimeOfDay(text: string, at: Position): bigint {
  const [, hour, minute = '', seconds = '0', fraction = ''] =
    /^(\d\d?):(\d\d?)(?::(\d\d?)(?:\.(\d{1,30}))?)?$/.exec(text) ?? []
  if (hour === undefined || Number(hour) > 23 || Number(minute) > 59 || Number(seconds) > 59) {
    fail(at, `"${text}" is not a time of day; write it like TOD#06:30:15`)
  }
  return (BigInt(hour) * 60n + BigInt(minute)) * 60n * second + scaled(seconds, fraction, second)
}

export function readDateAndTime(text: string, at: Position): bigint {
  const split = text.lastIndexOf('-')
  return readDate(text.slice(0, split), at) + readTimeOfDay(text.slice(split + 1), at)
}

const escapes: Record<string, string> = { $: '$', "'": "'", '"': '"', L: '\n', N: '\n', P: '\f', R: '\r', T: '\t' }

/** The text between the quotes, with `$N`, `$'` and `$0A` (four digits in a wide string) replaced. */
export function readString(body: string, wide: boolean, at: Position): string {
  return body.replaceAll(wide ? /\$([\da-f]{4}|.)/gi : /\$([\da-f]{2}|.)/gi, (all, code: string) => {
    if (code.length > 1) return String.fromCharCode(Number.parseInt(code, 16))
    return escapes[code.toUpperCase()] ?? fail(at, `${all} is not an escape; write $$ for a dollar sign`)
  })
}
