import type { DataType } from '../../ports/types.ts'
import { type Value, formatValue } from '../../ports/values.ts'

export const formatCount = (count: number): string => count.toLocaleString('en')

export function formatMicroseconds(us: number): string {
  const [amount, unit] = us >= 1e6 ? [us / 1e6, 's'] : us >= 1000 ? [us / 1000, 'ms'] : [us, 'µs']
  return `${Number(amount.toPrecision(3))} ${unit}`
}

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10))
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`
}

const clock = new Intl.DateTimeFormat('en-GB', { timeStyle: 'medium' })
const calendar = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'medium' })

/** In the browser's time zone, and with its day unless that is today. */
export function formatTime(time: number | string): string {
  const date = new Date(time)
  if (Number.isNaN(date.getTime())) return ''
  return (date.toDateString() === new Date().toDateString() ? clock : calendar).format(date)
}

export const isFloat = (type: DataType): boolean => type.kind === 'elementary' && type.name.endsWith('REAL')
export const isBool = (type: DataType): boolean => type.kind === 'elementary' && type.name === 'BOOL'
export const isCompound = (type: DataType): boolean => type.kind === 'array' || type.kind === 'struct'

/** Short and of steady width, for a value that changes ten times a second. */
export function formatLive(type: DataType, value: Value): string {
  if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE'
  if (typeof value !== 'number' || !isFloat(type)) return formatValue(type, value)
  const size = Math.abs(value)
  return size === 0 || (size >= 1 && size < 1e9) ? value.toFixed(2) : value.toPrecision(3)
}

const namesShown = 4

/** The first few, and how many more there are. */
export const formatList = (names: readonly string[]): string =>
  names.slice(0, namesShown).join(', ') + (names.length > namesShown ? ` and ${names.length - namesShown} more` : '')

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1)

/** Whether every word of a filter is in one of the texts. */
export function matcher(filter: string): (...texts: (string | undefined)[]) => boolean {
  const words = filter.toLowerCase().split(/\s+/).filter(Boolean)
  return (...texts) => words.every((word) => texts.some((text) => text?.toLowerCase().includes(word)))
}
