const millisecondsPer: Record<string, number> = { us: 0.001, ms: 1, s: 1000, m: 60_000, h: 3_600_000 }

/** Reads `500us`, `10ms`, `1.5s`, `2m` or `1h` as milliseconds, exact to the nanosecond. */
export function milliseconds(duration: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)(us|ms|s|m|h)$/.exec(duration) ?? []
  const factor = millisecondsPer[unit]
  if (factor === undefined)
    throw new RangeError(`"${duration}" is not a duration; write it like 500us, 10ms, 1.5s, 2m or 1h`)
  return Math.round(Number(amount) * factor * 1e6) / 1e6
}

/** The shortest exact form that `milliseconds` reads back. */
export function formatDuration(ms: number): string {
  const microseconds = Math.round(ms * 1000)
  for (const unit of ['h', 'm', 's', 'ms']) {
    const size = (millisecondsPer[unit] ?? 1) * 1000
    if (microseconds >= size && microseconds % size === 0) return `${microseconds / size}${unit}`
  }
  return `${microseconds}us`
}
