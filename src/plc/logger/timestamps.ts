export type TimestampFormat = 'Raw' | 'Iso8601'

/** .NET's `DateTime.ToBinary` for 1970-01-01 in UTC: the UTC flag, and ticks of 100 ns since the year 1. */
const unixEpoch = 2n ** 62n + 621_355_968_000_000_000n

/** Six decimals and no zone letter, as PLCnext writes it. All times of the logger are microseconds since 1970. */
function isoText(time: number): string {
  const fraction = time % 1e6
  return new Date((time - fraction) / 1000).toISOString().slice(0, 20) + String(fraction).padStart(6, '0')
}

export function storedTime(time: number, format: TimestampFormat): string | bigint {
  return format === 'Raw' ? unixEpoch + BigInt(time) * 10n : isoText(time)
}

export function timeOf(stored: unknown): number {
  if (typeof stored === 'bigint') return Number((stored - unixEpoch) / 10n)
  const text = String(stored)
  return Date.parse(`${text.slice(0, 19)}Z`) * 1000 + Number(text.slice(20, 26))
}
