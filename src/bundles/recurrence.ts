import { createRequire } from 'node:module'

// Its CommonJS build has no named exports that Node can see.
const { RRule } = createRequire(import.meta.url)('rrule') as typeof import('rrule')
const dayMs = 86_400_000
const unitMs: Partial<Record<number, number>> = {
  [RRule.WEEKLY]: 7 * dayMs,
  [RRule.DAILY]: dayMs,
  [RRule.HOURLY]: 3_600_000,
  [RRule.MINUTELY]: 60_000,
  [RRule.SECONDLY]: 1000,
}
const longestMonths = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
const usualStart = new Date('2024-01-01T00:00:00Z')

/** The first occurrence of an RFC 5545 rule after a time, if there is one. */
export function nextOccurrence(rule: string, after: number): number | undefined {
  const options = RRule.parseString(rule)
  const start = (options.dtstart ?? usualStart).getTime()
  // The library walks from the start, which for a rule by the second is millions of steps. Zones need a margin.
  const stepMs = (unitMs[options.freq ?? -1] ?? 0) * (options.interval ?? 1)
  const skipped =
    stepMs && !options.count
      ? Math.max(0, Math.floor((after - start - (options.tzid ? dayMs : 0)) / stepMs)) * stepMs
      : 0
  return new RRule({ ...options, dtstart: new Date(start + skipped) }, true).after(new Date(after))?.getTime()
}

export function checkedRule(rule: string): string {
  const {
    freq,
    interval = 1,
    count,
    byhour,
    byminute,
    bysecond,
    bymonth,
    bymonthday,
    bysetpos,
    byyearday,
    byweekno,
  } = RRule.parseString(rule)
  if (freq === undefined || !Number.isInteger(interval) || interval < 1)
    throw new RangeError('it needs FREQ, and an INTERVAL from 1')
  if (count && count > 100_000) throw new RangeError('COUNT is at most 100000')
  // With these the library may search for ever for a time that never comes.
  const isFine = freq > RRule.DAILY
  const narrows = (parts: unknown[]): boolean => parts.some((part) => part !== undefined)
  if (
    isFine &&
    (narrows([bymonth, bymonthday, bysetpos, byyearday, byweekno]) ||
      (interval > 1 && narrows([byhour, byminute, bysecond])))
  ) {
    throw new RangeError(
      'a rule by the hour, minute or second takes BYDAY, and with INTERVAL=1 also BYHOUR, BYMINUTE and BYSECOND',
    )
  }
  const shortestDay = Math.min(...[bymonthday ?? 1].flat().map(Math.abs))
  if (![bymonth ?? 1].flat().some((month) => shortestDay <= (longestMonths[month - 1] ?? 0)))
    throw new RangeError('it never comes, since no month of BYMONTH has a day of BYMONTHDAY')
  for (const [values, most] of [
    [byhour, 23],
    [byminute, 59],
    [bysecond, 59],
  ] as const) {
    if ([values ?? []].flat().some((value) => !(value >= 0 && value <= most)))
      throw new RangeError(`a BY value is outside 0 to ${most}`)
  }
  return rule
}
