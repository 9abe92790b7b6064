import { isUtf8 } from 'node:buffer'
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
}

/** By its byte-order mark, or by the zero byte that UTF-16 gives the first character. */
function wideEncodingOf([first, second]: Uint8Array): string | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be'
  return undefined
}

/**
 * Reads UTF-8 or UTF-16, with any line ends. Other bytes are refused unless the file declares their encoding,
 * because a guessed code page would change text unnoticed.
 */
export function decodeText(file: string, bytes: Uint8Array, declaredEncoding?: string): SourceText {
  const encoding = wideEncodingOf(bytes) ?? declaredEncoding ?? 'utf-8'
  const text = new TextDecoder(encoding).decode(bytes).replace(/^\uFEFF+/, '')
  const source = new SourceText(file, text.replace(/\r\n?/g, '\n'))
  const damaged = encoding === 'utf-8' ? !isUtf8(bytes) : encoding.startsWith('utf-16') && text.includes('\uFFFD')
  const offset = source.text.indexOf(damaged ? '\uFFFD' : '\0')
  if (offset >= 0) throw source.errorAt(offset, 'this is not text in UTF-8 or UTF-16; save the file as UTF-8')
  return source
}
