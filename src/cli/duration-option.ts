import { InvalidArgumentError, Option } from 'commander'
import { milliseconds } from '../resources/duration.ts'
import { errorMessage } from '../resources/error-message.ts'

function parseDuration(text: string): number {
  try {
    return milliseconds(text)
  } catch (error) {
    throw new InvalidArgumentError(errorMessage(error))
  }
}

/** Its value is in milliseconds. */
export function durationOption(
  flags: string,
  description: string,
  fallback?: string,
  range?: [least: string, most: string],
): Option {
  const option = new Option(flags, description).argParser((text) => {
    const ms = parseDuration(text)
    if (range && (ms < milliseconds(range[0]) || ms > milliseconds(range[1])))
      throw new InvalidArgumentError(`Give a duration from ${range.join(' to ')}.`)
    return ms
  })
  return fallback ? option.default(milliseconds(fallback), fallback) : option
}
