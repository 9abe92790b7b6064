import { type Command, InvalidArgumentError } from 'commander'
import { parsePointInTime, pointInTimeForms } from '../resources/point-in-time.ts'

/** In milliseconds since 1970. */
export interface TimeRange {
  from?: number
  to?: number
}

function parseTime(text: string): number {
  const time = parsePointInTime(text)
  if (time === undefined) throw new InvalidArgumentError(`Give ${pointInTimeForms}.`)
  return time
}

export function withTimeRange(command: Command): Command {
  return command
    .option('--from <time>', `from this time on: ${pointInTimeForms}`, parseTime)
    .option('--to <time>', 'up to this time, which is left out', parseTime)
}
