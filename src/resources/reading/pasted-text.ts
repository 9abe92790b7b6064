// What word processors, web pages, chats and Git leave in a text, and the words that name it.
import type { Position } from '../diagnostic.ts'

/** Character classes, for use inside the brackets of a pattern with the flag `u`. */
export const lookalikes = {
  space: String.raw`\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000`,
  invisible: String.raw`\p{Cf}`,
  quote: String.raw`\u2018-\u201f\u00b4`,
  dash: String.raw`\u2010-\u2015\u2212`,
  fullWidth: String.raw`\uff01-\uff5e`,
}

const oneOf = (characters: string): RegExp => new RegExp(`[${characters}]`, 'u')
export const anyLookalike = oneOf(Object.values(lookalikes).join(''))
export const conflictMarker = /^(<{7}|>{7}) /m
export const conflictMessage = 'this is the marker of a merge conflict; resolve the conflict'
export const markdownFence = /^[ \t]*(```|~~~)[\w+#-]*[ \t\r]*$/m
export const fenceMessage = 'this line is a Markdown code fence, which was pasted with the text; remove it'

const descriptions: [RegExp, string][] = [
  [/[\u00a0\u202f]/, 'a no-break space; replace it with a plain space'],
  [oneOf(lookalikes.space), 'a typographic space; replace it with a plain space'],
  [/\uFEFF/, 'a byte-order mark, which is invisible and comes from joining files; remove it'],
  [/\u00ad/, 'a soft hyphen, which is invisible; remove it'],
  [/\u200b/, 'a zero-width space, which is invisible; remove it'],
  [oneOf(lookalikes.invisible), 'an invisible formatting character; remove it'],
  [/[\u201c-\u201f]/, 'a typographic quote; replace it with a straight quote (")'],
  [oneOf(lookalikes.quote), "a typographic quote; replace it with a straight quote (')"],
  [oneOf(lookalikes.dash), 'a typographic dash; replace it with "-"'],
  [/\u2026/, 'an ellipsis; replace it with plain dots'],
  [oneOf(lookalikes.fullWidth), 'a full-width character; type it again with a Latin keyboard layout'],
  [/\uFFFD/, 'what an editor leaves of a character that it read in the wrong encoding; type the character again'],
  [/[^\P{Cc}\t\n\r]/u, 'a control character; remove it'],
]

export function codeOf(character: string): string {
  return (character.codePointAt(0) ?? 0).toString(16).padStart(4, '0').toUpperCase()
}

/** Names a character that cannot be seen, or cannot be told from a plain one, and says how to fix it. */
export function describeCharacter(character: string): string | undefined {
  const [, description] = descriptions.find(([pattern]) => pattern.test(character)) ?? []
  return description && `the character U+${codeOf(character)} is ${description}`
}

export interface CodeMistake {
  message: string
  position?: Position
}

const linesOf = (text: string): string[] => text.replace(/^\uFEFF/, '').split(/\r\n?|\n/)

function namingItsCharacter(mistake: CodeMistake, lines: string[]): CodeMistake {
  if (!mistake.position) return mistake
  const { line, column } = mistake.position
  const text = lines[line - 1] ?? ''
  // A string that ends in a typographic quote is reported where it starts, or where its line ends.
  const quote = /not closed|Unterminated string/.test(mistake.message) ? text.search(oneOf(lookalikes.quote)) : -1
  const at = quote >= 0 ? quote : column - 1
  const [character = ''] = text.slice(at)
  const message = describeCharacter(character)
  return message ? { message, position: { line, column: at + 1 } } : mistake
}

/** Gives the cause in place of the mistakes that a parser found in `text`, where pasting or merging is the cause. */
export function explainMistakes(text: string, mistakes: readonly CodeMistake[]): CodeMistake[] {
  if (mistakes.length === 0) return []
  const lines = linesOf(text)
  const conflict = lines.findIndex((line) => conflictMarker.test(line))
  if (conflict >= 0) return [{ message: conflictMessage, position: { line: conflict + 1, column: 1 } }]
  const fence = enclosingFence(text)
  return fence ? [fence] : mistakes.map((mistake) => namingItsCharacter(mistake, lines))
}

/** A fence on the first or the last line of code. One further inside may be part of a comment or a string. */
export function enclosingFence(text: string): CodeMistake | undefined {
  const lines = linesOf(text)
  const ends = [lines.findIndex((line) => line.trim()), lines.findLastIndex((line) => line.trim())]
  const fence = ends.find((index) => markdownFence.test(lines[index] ?? ''))
  return fence === undefined ? undefined : { message: fenceMessage, position: { line: fence + 1, column: 1 } }
}
