import { parsePointInTime, pointInTimeForms } from '../../resources/point-in-time.ts'
import { HttpError } from './http-error.ts'

/** A request's query. A parameter that is misspelt or malformed is refused with 400. */
export class QueryParameters<Name extends string> {
  readonly #values: URLSearchParams

  constructor(query: string, known: readonly Name[]) {
    this.#values = new URLSearchParams(query)
    const unknown = [...this.#values.keys()].find((key) => !known.some((name) => name === key))
    if (unknown !== undefined) throw new HttpError(400, `there is no parameter "${unknown}"; use ${known.join(', ')}`)
  }

  text(name: Name): string | undefined {
    return this.#values.get(name) ?? undefined
  }

  /** Repeated, or joined by commas. */
  list(name: Name): string[] | undefined {
    return this.#values.has(name) ? this.#values.getAll(name).flatMap((text) => text.split(',')) : undefined
  }

  choice<T extends string>(name: Name, choices: readonly T[]): T | undefined {
    return this.#parse(name, `one of ${choices.join(', ')}`, (text) => choices.find((choice) => choice === text))
  }

  integer(name: Name, min: number, max: number): number | undefined {
    return this.#parse(name, `a whole number from ${min} to ${max}`, (text) =>
      /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined,
    )
  }

  /** Milliseconds since 1970. */
  time(name: Name): number | undefined {
    return this.#parse(name, pointInTimeForms, parsePointInTime)
  }

  #parse<T>(name: Name, expected: string, read: (text: string) => T | undefined): T | undefined {
    const text = this.text(name)
    if (text === undefined) return undefined
    const value = read(text)
    if (value === undefined) throw new HttpError(400, `${name} must be ${expected}`)
    return value
  }
}
