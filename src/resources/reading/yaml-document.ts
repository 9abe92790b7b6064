import { SCALAR_STYLE } from 'js-yaml'
import type { Diagnostic, FieldPath, Position } from '../diagnostic.ts'
import { decodeWithWarning } from './decode-text.ts'
import { leadingZeros } from './leading-zeros.ts'
import { readingLimits } from './limits.ts'
import { UnreadableError, type Location, type SourceText } from './source-text.ts'
import { firstMisplaced, lookalikesByLine } from './yaml-lookalikes.ts'
import { parseSyntax, pastedCause, splitDocuments } from './yaml-syntax.ts'
import { TreeBuilder, valueOf, type YamlNode } from './yaml-tree.ts'

/** One YAML or JSON document, which knows where each of its values is written. */
export class YamlDocument {
  readonly #source: SourceText
  readonly #root: YamlNode
  #lookalikes?: (string | undefined)[]

  constructor(source: SourceText, root: YamlNode) {
    this.#source = source
    this.#root = root
  }

  /** A new copy on each call. */
  toValue(): unknown {
    return valueOf(this.#root)
  }

  /** The entries of the list at `path`, each as a document. */
  itemsAt(path: FieldPath): YamlDocument[] | undefined {
    const { node, whole } = this.#find(path)
    return whole ? node.items?.map((item) => new YamlDocument(this.#source, item)) : undefined
  }

  /** How the value at `path` is spelled, if it has no quotes. */
  plainText(path: FieldPath): string | undefined {
    const { node, whole } = this.#find(path)
    const event = node.scalar?.event
    if (!whole || event?.style !== SCALAR_STYLE.PLAIN) return undefined
    return this.#source.text.slice(event.valueStart, event.valueEnd)
  }

  /** Warnings of integers such as `0012`, which is 10. They quote the value, so they are not for a Secret. */
  leadingZeros(): Diagnostic[] {
    return leadingZeros(this.#source, this.#root)
  }

  /** Where the field is, or else the nearest field above it. `position` counts within the field's text. */
  locate(path: FieldPath = [], position?: Position): Location {
    const { node, offset, whole } = this.#find(path)
    return (whole && position && this.#within(node, position)) || this.#source.locate(offset)
  }

  /** Adds to an error that its line has a character which only looks right, since the error alone would be a riddle. */
  explain(error: Diagnostic): Diagnostic {
    const { location, severity, position } = error
    if (severity !== 'error' || position || location?.file !== this.#source.file) return error
    this.#lookalikes ??= lookalikesByLine(this.#source.text)
    const cause = this.#lookalikes[location.line - this.#source.firstLine]
    return cause ? { ...error, message: `${error.message} (on this line, ${cause})` } : error
  }

  #find(path: FieldPath): { node: YamlNode; offset: number; whole: boolean } {
    let node = this.#root
    let offset = node.offset
    for (const step of path) {
      const member = node.members?.get(String(step))
      const child = member?.node ?? node.items?.[Number(step)]
      if (!child) return { node, offset, whole: false }
      node = child
      offset = member?.keyOffset ?? child.offset
    }
    return { node, offset, whole: true }
  }

  #within({ scalar }: YamlNode, { line, column }: Position): Location | undefined {
    if (typeof scalar?.value !== 'string' || scalar.event.valueStart < 0) return undefined
    const { style, valueStart, valueEnd, indent } = scalar.event
    if (style === SCALAR_STYLE.LITERAL_BLOCK) {
      const { file, line: firstLine } = this.#source.locate(valueStart)
      const lastLine = this.#source.locate(Math.max(valueStart, valueEnd - 1)).line
      return { file, line: Math.min(firstLine + line - 1, lastLine), column: column + Math.max(indent, 0) }
    }

    // Folding and escapes change only white space and the spelling of single characters, so count the others.
    const lines = scalar.value.split('\n', line)
    const before = lines.slice(0, -1).join('') + (lines.at(-1) ?? '').slice(0, column - 1)
    const character =
      style === SCALAR_STYLE.DOUBLE_QUOTED
        ? /\\(?:x..|u....|U.{8}|.)|[^\s\\]/gs
        : style === SCALAR_STYLE.SINGLE_QUOTED
          ? /''|\S/g
          : /\S/g
    const [found] = this.#source.text
      .slice(valueStart, valueEnd)
      .matchAll(character)
      .filter(([spelling]) => style !== SCALAR_STYLE.DOUBLE_QUOTED || !/^\\[\snrt]/.test(spelling))
      .drop(before.replace(/\s/g, '').length)
    return this.#source.locate(found ? valueStart + found.index : valueEnd - 1)
  }
}

/** Every document of a file that has content and can be read, and a diagnostic for each that cannot. */
export function parseDocuments(file: SourceText): { documents: YamlDocument[]; diagnostics: Diagnostic[] } {
  const documents: YamlDocument[] = []
  const diagnostics: Diagnostic[] = []
  const budget = { aliasBytes: readingLimits.aliasBytes }
  for (const piece of splitDocuments(file)) {
    try {
      const { source, events } = parseSyntax(piece)
      const root = new TreeBuilder(source, events, budget).build()
      if (root) documents.push(new YamlDocument(source, root))
      // It is valid YAML, and kubectl reads the character as text too.
      const misplaced = firstMisplaced(piece.text)
      if (misplaced)
        diagnostics.push(
          piece.warningAt(misplaced.offset, `${misplaced.message}, or put the text in quotes if you mean it`),
        )
    } catch (error) {
      if (!(error instanceof UnreadableError)) throw error
      diagnostics.push((pastedCause(piece, error.location.line) ?? error).diagnostic)
      if (budget.aliasBytes < 0) break
    }
  }
  return { documents, diagnostics }
}

/** The same for the bytes of a file. It throws `UnreadableError` where they are not text. */
export function readDocuments(file: string, bytes: Buffer): ReturnType<typeof parseDocuments> {
  const { source, warning } = decodeWithWarning(file, bytes, 'yaml')
  const { documents, diagnostics } = parseDocuments(source)
  return { documents, diagnostics: warning ? [warning, ...diagnostics] : diagnostics }
}
