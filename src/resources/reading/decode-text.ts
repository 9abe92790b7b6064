import { isUtf8 } from 'node:buffer'
import type { Diagnostic } from '../diagnostic.ts'
import { decodeWindows1252, inspectCodePage, type Syntax } from './code-page.ts'
import { SourceText, startOf, UnreadableError } from './source-text.ts'

const saveAsUtf8 = 'save the file as UTF-8'
const saveAsText = 'save it as plain text in UTF-8'
const controlZ = '\u001a'
const diskBlockBytes = 512

/** What people get in place of a text, by how it begins. */
const otherFormats: [RegExp, string][] = [
  [/^\{\\rtf\d/, `this file is Rich Text (RTF), as WordPad and TextEdit save it; ${saveAsText}`],
  [/^PK\p{Cc}{2}/u, `this file is a ZIP archive or an Office document; ${saveAsText}`],
  [/^%PDF-\d/, `this file is a PDF document; ${saveAsText}`],
  [/^\s*<!DOCTYPE html/i, 'this file is a web page; download the raw file, not the page that shows it'],
  [
    /^version https:\/\/git-lfs\.github\.com\/spec\//,
    'this file is a Git LFS pointer, not the content; run "git lfs pull", or for a GitSource commit the file without LFS',
  ],
]

/** By its byte-order mark, or by the zero bytes that these encodings give the first character. */
function wideEncodingOf([first, second, third, fourth]: Uint8Array): string | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0))
    return third === 0 && fourth === 0 ? 'utf-32le' : 'utf-16le'
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be'
  return first === 0 && second === 0 && fourth ? 'utf-32be' : undefined
}

/** `TextDecoder` does not know UTF-32. */
function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  let text = ''
  for (let at = 0; at < bytes.length; at += 4) {
    const code = at + 4 > bytes.length ? Infinity : littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at)
    text += code > 0x10_ff_ff ? '\uFFFD' : String.fromCodePoint(code)
  }
  return text.toWellFormed()
}

function decodeWide(bytes: Buffer, encoding: string): string {
  const isUtf32 = encoding.startsWith('utf-32')
  // `copy /a` and C programs add their end mark as a single byte, whatever the encoding.
  const hasEndByte = bytes.length % 2 === 1 && [0, 0x1a].includes(bytes.at(-1) ?? -1)
  const whole = hasEndByte ? bytes.subarray(0, -1) : bytes
  return isUtf32 ? decodeUtf32(whole, encoding === 'utf-32le') : new TextDecoder(encoding).decode(whole)
}

/** Without byte-order mark and end marks, and with `\n` for every line end. */
function tidied(text: string): string {
  let end = text.length
  for (let at = end - 1; at >= 0 && `\0${controlZ}\r\n`.includes(text.charAt(at)); at--) {
    if (!'\r\n'.includes(text.charAt(at))) end = at
  }
  return text
    .slice(0, end)
    .replace(/^\uFEFF+/, '')
    .replace(/\r\n?/g, '\n')
}

/** A crash leaves zeros in the blocks that were not written. Taking those for padding would drop resources. */
function hasLostBlocks(bytes: Buffer): boolean {
  const written = bytes.findLastIndex(Boolean) + 1
  if (written === 0) return bytes.length > 0
  // The last character of UTF-16 or UTF-32 may itself end in zeros.
  const unit = { 'utf-16le': 2, 'utf-32le': 4 }[wideEncodingOf(bytes) ?? ''] ?? 1
  const end = Math.ceil(written / unit) * unit
  return end % diskBlockBytes === 0 && bytes.length > end + unit
}

interface Decoded {
  source: SourceText
  /** The offset of the first character outside comments that was read as Windows-1252. */
  firstGuess?: number
}

function decodeCodePage(file: string, marked: Buffer, syntax?: Syntax): Decoded {
  const bytes = marked.subarray(marked.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0)
  const source = new SourceText(file, tidied(decodeWindows1252(bytes)))
  const byteText = tidied(bytes.toString('latin1'))
  const { firstValue, firstForeign } = inspectCodePage(byteText, syntax)
  if (firstForeign !== undefined && !byteText.includes('\0')) {
    const cause = 'this text is neither UTF-8 nor Windows-1252, or the file mixes encodings'
    throw source.errorAt(firstForeign, `${cause}; reopen it in the code page that it was written in, and ${saveAsUtf8}`)
  }
  return { source, firstGuess: firstValue }
}

function decodeBytes(file: string, bytes: Buffer, { syntax, declaredEncoding }: DecodeOptions): Decoded {
  const wide = wideEncodingOf(bytes)
  if (!wide && !declaredEncoding && !isUtf8(bytes)) return decodeCodePage(file, bytes, syntax)
  const narrow = (): string =>
    declaredEncoding === 'windows-1252' ? decodeWindows1252(bytes) : new TextDecoder(declaredEncoding).decode(bytes)
  const source = new SourceText(file, tidied(wide ? decodeWide(bytes, wide) : narrow()))
  const damage = wide ? source.text.indexOf('\uFFFD') : -1
  if (damage >= 0) throw source.errorAt(damage, `this is not valid ${wide?.slice(0, 6).toUpperCase()}; ${saveAsUtf8}`)
  return { source }
}

export interface DecodeOptions {
  /** Says where the comments are, in which any code page does no harm. */
  syntax?: Syntax
  declaredEncoding?: string
}

function refuseOtherFormats(file: string, start: string): void {
  const [, message] = otherFormats.find(([pattern]) => pattern.test(start)) ?? []
  if (message) throw new UnreadableError(message, startOf(file))
}

function decode(file: string, bytes: Buffer, options: DecodeOptions): Decoded {
  refuseOtherFormats(file, bytes.toString('utf8', 0, 200).replace(/^\uFEFF/, ''))
  const decoded = decodeBytes(file, bytes, options)
  const { source } = decoded
  if (hasLostBlocks(bytes)) {
    const cause = 'the file has only zero bytes from here on, as after a crash while it was saved'
    throw source.errorAt(source.text.length, `${cause}; restore it, or remove them if nothing is missing`)
  }
  const zero = source.text.indexOf('\0')
  if (zero >= 0) {
    const cause = 'this is a zero byte, so the file is binary or mixes UTF-16 with another encoding'
    throw source.errorAt(zero, `${cause}, as after ">>" in PowerShell; ${saveAsUtf8}`)
  }
  return decoded
}

/**
 * Reads UTF-8, UTF-16 or UTF-32, with any line ends. A code page is refused outside comments unless the file declares
 * it, because it could only be guessed. A caller that can show a warning uses `decodeWithWarning`.
 */
export function decodeText(file: string, bytes: Buffer, options: DecodeOptions = {}): SourceText {
  const { source, firstGuess } = decode(file, bytes, options)
  if (firstGuess === undefined) return source
  throw source.errorAt(firstGuess, `this character is in a code page such as Windows-1252; ${saveAsUtf8}`)
}

/** Also reads Western text in Windows-1252, and warns wherever that guess can change a value. */
export function decodeWithWarning(
  file: string,
  bytes: Buffer,
  syntax: Syntax,
): { source: SourceText; warning?: Diagnostic } {
  const { source, firstGuess } = decode(file, bytes, { syntax })
  if (firstGuess === undefined) return { source }
  const risk = syntax === 'yaml' ? 'and kubectl would garble it' : 'which may be the wrong code page'
  const message = `the file is not UTF-8, so this character was read as Windows-1252, ${risk}; ${saveAsUtf8}`
  return { source, warning: source.warningAt(firstGuess, message) }
}

/** Whether a compiler can take these bytes as they are. */
export function isPlainUtf8(bytes: Buffer): boolean {
  return isUtf8(bytes) && !bytes.includes(0) && !bytes.subarray(-3).includes(controlZ)
}
