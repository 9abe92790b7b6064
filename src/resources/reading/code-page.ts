/** The syntax of a file, as far as it says where the comments are. */
export type Syntax = 'st' | 'script' | 'yaml' | 'xml'

// Each pattern also matches strings and blocks, so that a comment mark inside them opens no comment.
const commentsAndStrings: Record<Syntax, RegExp> = {
  st: /'(?:[^'$\n]|\$.)*'?|"(?:[^"$\n]|\$.)*"?|(?<comment>\(\*[^]*?(?:\*\)|$)|\/\*[^]*?(?:\*\/|$)|\/\/.*)/g,
  script: /'(?:[^'\\\n]|\\[^])*'?|"(?:[^"\\\n]|\\[^])*"?|`(?:[^`\\]|\\[^])*`?|(?<comment>\/\*[^]*?(?:\*\/|$)|\/\/.*)/g,
  yaml: /(?<!\S)(?<comment>#.*)|(?<!\w)'[^']*'|(?<!\w)"(?:[^"\\]|\\[^])*"?|[|>][-+\d]*(?: +#.*| *)\n+( +).*(?:\n+\2.*)*/g,
  xml: /<!\[CDATA\[[^]*?(?:\]\]>|$)|(?<comment><!--[^]*?(?:-->|$))/g,
}

/** Bytes that Western text in Windows-1252 does not have, and that other encodings give. */
const signsOfAnotherEncoding = [
  // Windows-1252 leaves these unassigned.
  /[\x81\x8d\x8f\x90\x9d]/,
  // A whole word outside ASCII is Cyrillic, Greek or East Asian text, unless it is a row of umlauts and common accents.
  /(?<![A-Za-zÀ-ÿ])(?![ÄÖÜäöüßÉéèàçñÅÆØåæø]+(?![À-ÿ]))[À-ÿ]{2,}(?![A-Za-zÀ-ÿ])/,
  // A sign inside a word is a letter of Windows-1250 or of a DOS code page.
  /(?<=[A-Za-z])[\x82\x84\x87\x94\xa1-\xa5\xaf\xb3\xb9\xbc-\xbf](?=[a-z])/,
  // UTF-8, pasted into the same file.
  /[\xc2-\xc5][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2}/,
]

export function decodeWindows1252(bytes: Uint8Array): string {
  // Without `stream`, some releases of Node take a fast path that reads 0x80 to 0x9F, such as "€", as control characters.
  return new TextDecoder('windows-1252').decode(bytes, { stream: true })
}

function blankComments(text: string, syntax: Syntax): string {
  try {
    return text.replace(commentsAndStrings[syntax], (token, comment?: string) =>
      comment ? ' '.repeat(token.length) : token,
    )
  } catch (error) {
    // A string of many megabytes exhausts the stack of the regular expression. Comments then count as values do.
    if (error instanceof RangeError) return text
    throw error
  }
}

/**
 * Where it matters which code page a file has. `bytes` holds one character for each byte. `firstValue` is the first
 * byte above ASCII outside comments, and `firstForeign` the first such byte that speaks against Windows-1252.
 */
export function inspectCodePage(bytes: string, syntax?: Syntax): { firstValue?: number; firstForeign?: number } {
  const withoutComments = syntax ? blankComments(bytes, syntax) : bytes
  const first = (patterns: RegExp[]): number | undefined =>
    patterns.flatMap((pattern) => pattern.exec(withoutComments)?.index ?? []).sort((a, b) => a - b)[0]
  return { firstValue: first([/[\x80-\xff]/]), firstForeign: first(signsOfAnotherEncoding) }
}
