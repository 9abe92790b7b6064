import { milliseconds } from './duration.ts'

const isoTime = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(\.\d{1,9})?(Z|[+ -]\d\d:\d\d)?)?$/

export const pointInTimeForms = 'an ISO 8601 time such as 2030-01-31T08:00:00Z, or how long ago, such as 15m'

/** Milliseconds since 1970, from an ISO 8601 time (UTC unless it says otherwise) or a duration before now. */
export function parsePointInTime(text: string, now = Date.now()): number | undefined {
  if (/^\d+(\.\d+)?(ms|s|m|h)$/.test(text)) return Math.max(0, now - milliseconds(text))
  const [, date, clock = '00:00', fraction = '0', zone = 'Z'] = isoTime.exec(text) ?? []
  // A + that was not escaped in a URL arrives as a space.
  const time = Date.parse(`${date}T${clock}${zone.replace(' ', '+')}`)
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(time) || new Date(`${date}T00:00Z`).toISOString().slice(0, 10) !== date) return undefined
  return Math.max(0, time + Number(fraction) * 1000)
}
