import type { Specs } from '../resources/generated/kinds.ts'

export type Language = Specs['Program']['language']

export const languageNames: Record<Language, string> = {
  typescript: 'TypeScript',
  st: 'Structured Text',
  wasm: 'a WebAssembly module',
}

const signs: [Language, RegExp][] = [
  // The magic number of a module, in base64.
  ['wasm', /^\s*AGFzbQ/],
  ['typescript', /^[ \t\uFEFF]*export\s+(async\s+)?(function|const|\{)/m],
  ['st', /\bEND_(PROGRAM|FUNCTION|FUNCTION_BLOCK|VAR|TYPE|IF|CASE|FOR|WHILE)\b|^[ \t]*[\w.]+[ \t]*:=/im],
]

/** The language of a source that did not compile as `declared`, if it has the signs of another and none of that one. */
export function otherLanguageOf(text: string, declared: Language): Language | undefined {
  const found = signs.filter(([, sign]) => sign.test(text)).map(([language]) => language)
  return found.includes(declared) ? undefined : found[0]
}
