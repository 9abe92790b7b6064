import { formatDiagnostic, type Diagnostic } from '../resources/diagnostic.ts'
import type { Note } from '../resources/reading/recognise.ts'
import { colour, printable } from './colour.ts'

/** One line for each, as `file:line:column: severity: …`, which editors and CI turn into links. */
export function printDiagnostics(
  { diagnostics, notes = [] }: { diagnostics: readonly Diagnostic[]; notes?: readonly Note[] },
  stream: NodeJS.WriteStream = process.stderr,
): void {
  const lines = [
    ...notes.map(({ location: { file, line, column }, message }) =>
      colour('dim', printable(`${file}:${line}:${column}: note: ${message}`), stream),
    ),
    ...diagnostics.map((diagnostic) =>
      printable(formatDiagnostic(diagnostic)).replace(`${diagnostic.severity}:`, (word) =>
        colour(diagnostic.severity === 'error' ? 'red' : 'yellow', word, stream),
      ),
    ),
  ]
  if (lines.length > 0) stream.write(`${lines.join('\n')}\n`)
}

/** For what concerns no place in a file. */
export function printWarning(message: string | undefined): void {
  if (message) console.error(`${colour('yellow', 'warning:', process.stderr)} ${printable(message)}`)
}
