import { parseEvents, YAMLException, type Event } from 'js-yaml'
import { readingLimits } from './limits.ts'
import { codeOf, conflictMarker, conflictMessage, fenceMessage, markdownFence } from './pasted-text.ts'
import { SourceText, type UnreadableError } from './source-text.ts'
import { firstMisplaced, structureOf } from './yaml-lookalikes.ts'

/** Each repair parses the document again; together they may parse this many characters. */
const repairBudget = 32_000_000

const remedies: [RegExp, string][] = [
  [/^tab/, 'indent with spaces'],
  [/bad indentation/, 'line it up with its neighbours, and quote text that holds ": "'],
  [/quoted scalar/, 'close the quote'],
  [/flow collection/, 'close the bracket, and part its entries with commas'],
  [/escape sequence|hexadecimal/, 'write a backslash twice, or use single quotes'],
  [
    /end of the stream|multiline key/,
    'make this line and those above it "key: value" or a comment, and check their indentation',
  ],
]

const controlNames: Record<string, string> = { '000C': 'a form feed', '001A': 'the end-of-file mark Ctrl-Z' }

/**
 * Cuts a file where kubectl does: at each line that starts with `---`, and between JSON objects.
 * So a mistake in one document does not hide those in the next.
 */
export function splitDocuments({ file, text }: SourceText): SourceText[] {
  const boundary = /^\s*\{/.test(text)
    ? /(?<=\n)(?=\uFEFF?---)|(?=\uFEFF?\{)(?<=\}\s{0,8}\n)|(?=\uFEFF\{)(?<=^\})/m
    : /(?<=\n)(?=\uFEFF?---)/
  let line = 1
  return text.split(boundary).map((piece) => {
    // Files joined with `cat` carry their byte-order marks along.
    const bare = piece.replace(/^\uFEFF/, '').replace(/^(---.*\n(?:(?:#.*)?\n)*)\uFEFF/, '$1')
    const document = new SourceText(file, bare.endsWith('\n') ? bare : `${bare}\n`, line)
    for (let at = piece.indexOf('\n'); at >= 0; at = piece.indexOf('\n', at + 1)) line++
    return document
  })
}

function refuseWhatKubectlReadsOtherwise(source: SourceText): void {
  const { text } = source
  if (/^---(?![ \t]*[#\n])/.test(text)) {
    throw source.errorAt(3, 'kubectl takes nothing but a comment after "---"; begin the document on the next line')
  }
  const conflict = conflictMarker.exec(text)
  if (conflict) throw source.errorAt(conflict.index, conflictMessage)

  if (/^\s*\{/.test(text)) return

  const noBreakSpace = text.includes('\u00a0') && /^( *)\u00a0[\u00a0 ]*[\w-]+[: ]/m.exec(structureOf(text))
  if (noBreakSpace) {
    throw source.errorAt(
      text.indexOf('\u00a0', noBreakSpace.index),
      'the character U+00A0 is a no-break space; indent with plain spaces',
    )
  }
  // kubectl refuses control characters, and ends a line at U+0085, U+2028 and U+2029.
  const odd = /(?![\t\n])[\p{Cc}\u2028\u2029\ufffe\uffff]/u.exec(text)
  if (!odd) return
  const code = codeOf(odd[0])
  const name = controlNames[code] ? `, ${controlNames[code]},` : ''
  throw source.errorAt(
    odd.index,
    `kubectl does not read U+${code}${name} as text; remove it, or write "\\u${code}" in double quotes`,
  )
}

function describe({ reason }: YAMLException): string {
  if (reason.includes('maxDepth')) return `values are nested more than ${readingLimits.nesting} deep; flatten them`
  const remedy = remedies.find(([pattern]) => pattern.test(reason))?.[1]
  return `this is not valid YAML: ${reason}${remedy ? `; ${remedy}` : ''}`
}

/** What was pasted into the document and explains an error on `errorLine` better than the parser does. */
export function pastedCause(source: SourceText, errorLine: number): UnreadableError | undefined {
  const fence = markdownFence.test(source.text) && markdownFence.exec(structureOf(source.text))
  if (fence) return source.errorAt(fence.index, fenceMessage)
  const found = firstMisplaced(source.text)
  return found && source.locate(found.offset).line <= errorLine
    ? source.errorAt(found.offset, found.message)
    : undefined
}

/** Indents the line at `offset` as far as the line before it, and further. */
function indentLine(source: SourceText, offset: number): SourceText {
  const { text } = source
  const start = text.lastIndexOf('\n', offset - 1) + 1
  const before = text.slice(text.lastIndexOf('\n', start - 2) + 1, start)
  const padding = ' '.repeat(before.search(/[^ -]/) + 1)
  return new SourceText(source.file, text.slice(0, start) + padding + text.slice(start), source.firstLine)
}

/** The parser's events for one document, and the text that their offsets count in. */
export function parseSyntax(document: SourceText): { source: SourceText; events: Event[] } {
  refuseWhatKubectlReadsOtherwise(document)
  let source = document
  let unindented: Error | undefined
  for (let spent = 0; ; spent += source.text.length + 1000) {
    try {
      return { source, events: parseEvents(source.text, { maxDepth: readingLimits.nesting + 2 }) }
    } catch (error) {
      if (!(error instanceof YAMLException)) throw error
      const offset = Math.min(error.mark?.position ?? 0, source.text.length - 1)
      if (error.reason !== 'deficient indentation') throw unindented ?? source.errorAt(offset, describe(error))

      // Unlike YAML 1.2, kubectl lets the lines inside brackets and quotes start in any column.
      unindented ??= source.errorAt(
        offset,
        'a bracket or quote before this line is still open; close it, or indent this line',
      )
      if (spent > repairBudget || offset === source.text.length - 1) throw unindented
      source = indentLine(source, offset)
    }
  }
}
