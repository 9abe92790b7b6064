import type { Diagnostic, Position } from '../diagnostic.ts'

export type Location = NonNullable<Diagnostic['location']>

/** A file, or a place in it, that cannot be read. */
export class UnreadableError extends Error {
  readonly location: Location

  constructor(message: string, location: Location) {
    super(message)
    this.location = location
  }

  get diagnostic(): Diagnostic {
    return { severity: 'error', reason: 'Unreadable', message: this.message, location: this.location }
  }
}

export function startOf(file: string): Location {
  return { file, line: 1, column: 1 }
}

/** Text of a file from `firstLine` on, with `\n` for every line end. */
export class SourceText {
  readonly file: string
  readonly text: string
  readonly firstLine: number
  #lineStarts?: number[]

  constructor(file: string, text: string, firstLine = 1) {
    this.file = file
    this.text = text
    this.firstLine = firstLine
  }

  locate(offset: number): Location {
    const starts = (this.#lineStarts ??= [0, ...this.text.matchAll(/\n/g).map(({ index }) => index + 1)])
    let [low, high] = [0, starts.length - 1]
    while (low < high) {
      const middle = Math.ceil((low + high) / 2)
      if ((starts[middle] ?? 0) <= offset) low = middle
      else high = middle - 1
    }
    const position: Position = { line: this.firstLine + low, column: offset - (starts[low] ?? 0) + 1 }
    return { file: this.file, ...position }
  }

  errorAt(offset: number, message: string): UnreadableError {
    return new UnreadableError(message, this.locate(offset))
  }

  warningAt(offset: number, message: string): Diagnostic {
    return { severity: 'warning', reason: 'Unreadable', message, location: this.locate(offset) }
  }
}
