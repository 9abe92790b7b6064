import type { Position } from '../../resources/diagnostic.ts'
import { fail } from '../compile-error.ts'
import { readDate, readDateAndTime, readDuration, readNumber, readString, readTimeOfDay } from './literals.ts'
import type { Attribute, Literal } from './tree.ts'

export interface Token extends Position {
  kind: 'word' | 'symbol' | 'literal' | 'end'
  text: string
  /** The text in upper case; empty for a literal, so that none is taken for a keyword. */
  key: string
  literal?: Literal
  /** The `{attribute 'name' := 'value'}` pragmas just before this token. */
  attributes: Attribute[]
}

const timeTypes: [RegExp, string, (text: string, at: Position) => bigint][] = [
  [/^T(IME)?$/, 'TIME', readDuration],
  [/^LT(IME)?$/, 'LTIME', readDuration],
  [/^D(ATE)?$/, 'DATE', readDate],
  [/^LD(ATE)?$/, 'LDATE', readDate],
  [/^(TOD|TIME_OF_DAY)$/, 'TOD', readTimeOfDay],
  [/^L(TOD|TIME_OF_DAY)$/, 'LTOD', readTimeOfDay],
  [/^(DT|DATE_AND_TIME)$/, 'DT', readDateAndTime],
  [/^L(DT|DATE_AND_TIME)$/, 'LDT', readDateAndTime],
]
const timeBodies = new Map([
  [readDuration, /[+-]?(?:\w|\.\d)*/y],
  [readDate, /\d*(?:-\d+){0,2}/y],
  [readTimeOfDay, /\d*(?::\d+){0,2}(?:\.\d+)?/y],
  [readDateAndTime, /\d*(?:-\d+){0,3}(?::\d+){0,2}(?:\.\d+)?/y],
])
const numberTypes = /^(BOOL|U?[SDL]?INT|L?REAL|BYTE|[DL]?WORD)$/
const number = /[+-]?\d[\d_]*(?:#\w*|(?:\.\d[\d_]*)?(?:e[+-]?\d+)?)/iy
const symbol = /:=|=>|<=|>=|<>|\*\*|\.\.|%[a-z]+\d*|[-+*/=<>()[\],;:.&#^]/iy

class Lexer {
  readonly #text: string
  #offset = 0
  #line = 1
  #lineStart = 0
  #previous: Token | undefined

  constructor(text: string) {
    this.#text = text
  }

  next(): Token {
    const attributes = this.#skipToToken()
    const [at, from] = [this.#position(), this.#offset]
    const literal = this.#literal(at)
    let kind: Token['kind'] = 'literal'
    if (!literal) {
      if (this.#take(/[a-z_]\w*/iy)) kind = 'word'
      else if (this.#take(symbol)) kind = 'symbol'
      else if (this.#offset === this.#text.length) kind = 'end'
      else
        fail(
          at,
          `the character "${String.fromCodePoint(this.#text.codePointAt(from) ?? 0)}" is allowed only in comments and strings`,
        )
    }
    const text = this.#text.slice(from, this.#offset)
    this.#previous = { ...at, kind, text, key: literal ? '' : text.toUpperCase(), literal, attributes }
    return this.#previous
  }

  #position(): Position {
    return { line: this.#line, column: this.#offset - this.#lineStart + 1 }
  }

  #peek(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#offset
    return pattern.exec(this.#text)?.[0]
  }

  #take(pattern: RegExp): string | undefined {
    const text = this.#peek(pattern)
    for (const lineEnd of text?.matchAll(/\r\n?|\n/g) ?? []) {
      this.#line++
      this.#lineStart = this.#offset + lineEnd.index + lineEnd[0].length
    }
    this.#offset += text?.length ?? 0
    return text
  }

  #skipToToken(): Attribute[] {
    const attributes: Attribute[] = []
    for (;;) {
      const at = this.#position()
      if (this.#take(/\(\*/y)) this.#skipComment(at, /[^]*?(?:\(\*|\*\))/y, '*)')
      else if (this.#take(/\/\*/y)) this.#skipComment(at, /[^]*?(?:\/\*|\*\/)/y, '*/')
      else if (this.#peek(/\{/y)) {
        const pragma = this.#take(/\{[^}]*\}/y) ?? fail(at, 'this pragma is never closed; add }')
        const [, name, value = ''] = /^\{\s*attribute\s+'([^']*)'(?:\s*:=\s*'([^']*)')?/i.exec(pragma) ?? []
        if (name) attributes.push({ ...at, name: name.toLowerCase(), value })
      } else if (!this.#take(/\s+|\/\/[^\r\n]*/y)) return attributes
    }
  }

  #skipComment(at: Position, upToMark: RegExp, closing: string): void {
    for (let depth = 1; depth > 0;) {
      const skipped = this.#take(upToMark) ?? fail(at, `this comment is never closed; add ${closing}`)
      depth += skipped.endsWith(closing) ? -1 : 1
    }
  }

  #literal(at: Position): Literal | undefined {
    // After a dot, digits name a bit: "Flags.3.0" holds no real number.
    if (this.#peek(/\d/y))
      return { kind: 'number', value: readNumber(this.#take(this.#previous?.key === '.' ? /\d+/y : number) ?? '', at) }
    if (this.#peek(/(?:W?STRING#)?['"]/iy)) return this.#string(at)
    const truth = this.#take(/(?:BOOL#)?(?:TRUE|FALSE)\b/iy)
    if (truth) return { kind: 'boolean', value: /TRUE/i.test(truth) }

    const prefix = this.#peek(/\w+#/y)?.slice(0, -1).toUpperCase() ?? ''
    const [, typeName, read] = timeTypes.find(([pattern]) => pattern.test(prefix)) ?? []
    if (!read && !numberTypes.test(prefix)) return undefined
    this.#take(/\w+#/y)
    if (read && typeName)
      return { kind: 'time', typeName, nanoseconds: read(this.#take(timeBodies.get(read) ?? number) ?? '', at) }
    return {
      kind: 'number',
      typeName: prefix,
      value: readNumber(this.#take(number) ?? fail(at, `${prefix}# needs a number after it`), at),
    }
  }

  #string(at: Position): Literal {
    this.#take(/\w+#/y)
    const quoted =
      this.#take(/'(?:[^'$\r\n]|\$.)*'|"(?:[^"$\r\n]|\$.)*"/y) ?? fail(at, 'this string is not closed on its line')
    const wide = quoted.startsWith('"')
    return { kind: 'string', wide, value: readString(quoted.slice(1, -1), wide, at) }
  }
}

/** The last token is of kind `end`. */
export function tokenize(text: string): Token[] {
  const lexer = new Lexer(text)
  const tokens = [lexer.next()]
  while (tokens.at(-1)?.kind !== 'end') tokens.push(lexer.next())
  return tokens
}
