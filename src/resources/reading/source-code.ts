import type { Diagnostic } from '../diagnostic.ts'
import { decodeWithWarning, isPlainUtf8 } from './decode-text.ts'
import { UnreadableError } from './source-text.ts'

/** What `source` holds for a file of code: its text, or a WebAssembly module in base64. */
export function decodeSource(file: string, bytes: Buffer, language?: unknown): { text: string; warning?: Diagnostic } {
  if (bytes.toString('latin1', 0, 4) === '\0asm') return { text: bytes.toString('base64') }
  const { source, warning } = decodeWithWarning(file, bytes, language === 'st' || /\.st$/i.test(file) ? 'st' : 'script')
  return { text: source.text, warning }
}

/**
 * The same for code that may be in use with the bytes that it has, and so must not be refused: UTF-8 stays as it is,
 * and what cannot be read becomes U+FFFD, with a warning.
 */
export function decodeSourceLeniently(
  file: string,
  bytes: Buffer,
  language?: unknown,
): ReturnType<typeof decodeSource> {
  if (isPlainUtf8(bytes)) return { text: bytes.toString() }
  try {
    return decodeSource(file, bytes, language)
  } catch (error) {
    if (!(error instanceof UnreadableError)) throw error
    return { text: bytes.toString(), warning: { ...error.diagnostic, severity: 'warning' } }
  }
}
