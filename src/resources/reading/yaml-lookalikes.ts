// Finds characters that stand where YAML expects its own spaces, quotes and dashes. It works on the text alone,
// since such a document often does not parse.
import { anyLookalike, describeCharacter, lookalikes } from './pasted-text.ts'

export interface Finding {
  offset: number
  message: string
}

const { space, invisible, quote, dash, fullWidth } = lookalikes
const valueStart = String.raw`(?:^|[:?-] |[\[{,]|":) *`

const comment = /(?<![^ \t\n])#.*/
const quoted = new RegExp(String.raw`(?=["'])(?<=${valueStart})(?:"[^]*?(?<!\\)(?:\\\\)*"|'[^']*(?:''[^']*)*')`)
const blockHeader = /(?<![^ \t\n])(?<block>[|>][-+\d]{0,2})(?:[ \t]+#.*|[ \t]*)\n/

/** Inside a sentence each of these characters is ordinary text, so only these places count. */
const misplaced = new RegExp(
  [
    String.raw`[${space}](?:(?<=(?:^|[ \t:,\[{"'-]).)|(?=$|[ \t:,#\]}]))`,
    String.raw`[${invisible}](?:(?<![^\p{ASCII}].)|(?=[!-~]))`,
    String.raw`[${quote}](?<=(?:^|[:?-] |[\[{]|":) *.)`,
    String.raw`[${dash}](?:(?<=^ *.)|(?=\d)(?<=${valueStart}.))`,
    String.raw`[${fullWidth}](?<=^[ -]*\w+.)`,
  ].join('|'),
  'mu',
)

/** Where the lines of a block scalar end. Its header is at `header`, and its first line at `start`. */
function blockEnd(text: string, header: number, start: number): number {
  const before = text.slice(text.lastIndexOf('\n', header) + 1, header)
  const parent = /[^ -]/.exec(before)?.index ?? before.lastIndexOf('-')
  const stated = /^[|>][-+]?(\d)/.exec(text.slice(header, start))?.[1]
  let indent = stated ? parent + Number(stated) : undefined
  const line = /( *)([^\n]*)\n/y
  for (let end = (line.lastIndex = start); ; end = line.lastIndex) {
    const [whole, spaces = '', rest] = line.exec(text) ?? []
    if (rest) indent ??= Math.max(spaces.length, parent + 1)
    if (!whole || (rest && spaces.length < (indent ?? 0))) return end
  }
}

/** The text with "x" for each character of a comment, a quoted string or a block, where anything may stand. */
export function structureOf(text: string): string {
  const token = new RegExp([comment, quoted, blockHeader].map(({ source }) => source).join('|'), 'gm')
  let structure = ''
  for (let match = token.exec(text); match; match = token.exec(text)) {
    if (match.groups?.block) token.lastIndex = blockEnd(text, match.index, token.lastIndex)
    const content = text.slice(match.index + 1, token.lastIndex).replace(/[^\n"']/g, 'x')
    structure += text.slice(structure.length, match.index + 1) + content
  }
  return structure + text.slice(structure.length)
}

/** The first look-alike character that was surely meant as syntax. */
export function firstMisplaced(text: string): Finding | undefined {
  const match = anyLookalike.test(text) && misplaced.exec(structureOf(text))
  const message = match && describeCharacter(match[0])
  return message ? { offset: match.index, message } : undefined
}

/** Names the first look-alike character of each line that has one. Lines count from 0. */
export function lookalikesByLine(text: string): (string | undefined)[] {
  if (!anyLookalike.test(text)) return []
  return structureOf(text)
    .split('\n')
    .map((line) => describeCharacter(anyLookalike.exec(line)?.[0] ?? ''))
}
