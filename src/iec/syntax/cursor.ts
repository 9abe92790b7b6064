import { fail } from '../compile-error.ts'
import { tokenize, type Token } from './lexer.ts'
import type { Name } from './tree.ts'

const maxNesting = 200

const keywords = new Set(
  `AND ARRAY BY CASE CONSTANT CONTINUE DO ELSE ELSIF END_CASE END_FOR END_FUNCTION END_FUNCTION_BLOCK END_IF END_PROGRAM
   END_REPEAT END_STRUCT END_TYPE END_VAR END_WHILE EXIT FOR FUNCTION FUNCTION_BLOCK IF MOD NON_RETAIN NOT OF OR PROGRAM
   REPEAT RETAIN RETURN STRUCT THEN TO TYPE UNTIL VAR VAR_EXTERNAL VAR_GLOBAL VAR_INPUT VAR_IN_OUT VAR_OUTPUT VAR_TEMP
   WHILE XOR`.split(/\s+/),
)

const notCovered: [words: string, feature: string][] = [
  ['CLASS INTERFACE METHOD PROPERTY EXTENDS IMPLEMENTS THIS SUPER', 'object orientation; use a FUNCTION_BLOCK'],
  ['REF_TO REFERENCE POINTER REF ADR NULL ^', 'references and pointers; use VAR_IN_OUT'],
  ['NAMESPACE USING', 'namespaces; declare everything in the one source'],
  ['CONFIGURATION RESOURCE VAR_CONFIG VAR_ACCESS', 'configurations; declare Tasks and PortConnections'],
  ['INITIAL_STEP STEP TRANSITION ACTION', 'sequential function charts; use CASE'],
  ['AT', 'direct addresses; connect a port to an IoDevice'],
  ['UNION OVERLAP', 'overlapping members; use bit and byte access such as x.%B0'],
  ['R_EDGE F_EDGE', 'edge inputs; use R_TRIG or F_TRIG'],
  ['EN ENO', 'execution control; use IF'],
  ['JMP GOTO', 'jumps; use IF, EXIT or RETURN'],
  ['CHAR WCHAR', 'single characters; use STRING[1] or BYTE'],
  ['LOWER_BOUND UPPER_BOUND', 'arrays of variable length; give bounds'],
  [
    'TO_BIG_ENDIAN TO_LITTLE_ENDIAN BIG_ENDIAN_TO LITTLE_ENDIAN_TO FROM_BIG_ENDIAN FROM_LITTLE_ENDIAN',
    'byte order functions; use byte access such as x.%B0',
  ],
  ['BCD', 'BCD conversions; use / and MOD'],
  ['CONCAT_LTOD CONCAT_LDT SPLIT_LTOD SPLIT_LDT', 'the parts of long times; convert to TOD or DT first'],
  ['PERSISTENT', 'persistent variables; use RETAIN'],
]

/** Refuses a word of the standard that the compiler does not cover. Where it is declared as a name, it is one. */
export function refuseIfNotCovered({ key, ...at }: Name): void {
  const word = /^%[IQM]/.test(key) ? 'AT' : /(^|_)BCD(_|$)/.test(key) ? 'BCD' : key
  const [, feature] = notCovered.find(([words]) => words.split(' ').includes(word)) ?? []
  if (feature) fail(at, `${key} is not supported: this compiler does not cover ${feature}`)
}

/** A place in the tokens of one source. */
export class Cursor {
  readonly #tokens: Token[]
  #index = 0
  #depth = 0

  constructor(text: string) {
    this.#tokens = tokenize(text)
  }

  peek(ahead = 0): Token {
    return this.#tokens[Math.min(this.#index + ahead, this.#tokens.length - 1)] as Token
  }

  take(): Token {
    const token = this.peek()
    this.#index++
    return token
  }

  isAt(...keys: string[]): boolean {
    return keys.includes(this.peek().key)
  }

  isAtName(ahead = 0): boolean {
    const { kind, key } = this.peek(ahead)
    return kind === 'word' && !keywords.has(key)
  }

  accept<Key extends string>(...keys: Key[]): Key | undefined {
    return this.isAt(...keys) ? (this.take().key as Key) : undefined
  }

  expect(key: string): void {
    if (!this.accept(key)) this.unexpected(/^\w/.test(key) ? key : `"${key}"`)
  }

  name(what = 'a name'): Name {
    if (!this.isAtName()) this.unexpected(what)
    const { text, key, line, column } = this.take()
    return { text, key, line, column }
  }

  /** One or more items with commas between them. */
  list<T>(item: () => T): T[] {
    const items = [item()]
    while (this.accept(',')) items.push(item())
    return items
  }

  unexpected(expected: string): never {
    const found = this.peek()
    refuseIfNotCovered(found)
    // "METHOD Start" and "POINTER TO INT" first read as a name, and go wrong one token later.
    if (found.kind === 'word' && this.#index > 0) refuseIfNotCovered(this.peek(-1))
    return fail(
      found,
      `expected ${expected}, but found ${found.kind === 'end' ? 'the end of the source' : `"${found.text}"`}`,
    )
  }

  nested<T>(parse: () => T): T {
    const depth = this.#depth
    this.deepen()
    const result = parse()
    this.#depth = depth
    return result
  }

  /** Counts a level until the enclosing `nested` ends, for chains that nest to the left. */
  deepen(): void {
    if (++this.#depth > maxNesting)
      fail(this.peek(), `this is nested or chained more than ${maxNesting} deep; split it up`)
  }
}
