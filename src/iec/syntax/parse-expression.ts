import type { Position } from '../../resources/diagnostic.ts'
import { type Cursor, refuseIfNotCovered } from './cursor.ts'
import type { Argument, BinaryOperator, Expression, Range } from './tree.ts'

/** Loosest first. Unary operators bind tighter than all of these, as in the third edition of the standard. */
const levels = [
  ['OR'],
  ['XOR'],
  ['AND', '&'],
  ['=', '<>'],
  ['<', '>', '<=', '>='],
  ['+', '-'],
  ['*', '/', 'MOD'],
  ['**'],
]
const bitWidths: Record<string, number> = { X: 1, B: 8, W: 16, D: 32, L: 64 }

export function here(cursor: Cursor): Position {
  const { line, column } = cursor.peek()
  return { line, column }
}

export function parseExpression(cursor: Cursor, loosest = 0): Expression {
  return cursor.nested(() => {
    let left = parseUnary(cursor)
    for (;;) {
      const level = levels.findIndex((operators) => cursor.isAt(...operators))
      if (level < loosest) return left
      const at = here(cursor)
      const operator = cursor.take().key.replace('&', 'AND') as BinaryOperator
      left = { ...at, kind: 'binary', operator, left, right: parseExpression(cursor, level + 1) }
      cursor.deepen()
    }
  })
}

/** `low..high`; where `single` allows it, also one value. */
export function parseRange(cursor: Cursor, single = false): Range {
  const low = parseExpression(cursor)
  if (single && !cursor.isAt('..')) return { low, high: low }
  cursor.expect('..')
  return { low, high: parseExpression(cursor) }
}

function parseUnary(cursor: Cursor): Expression {
  const at = here(cursor)
  const operator = cursor.accept('-', '+', 'NOT')
  if (operator) return { ...at, kind: 'unary', operator, operand: cursor.nested(() => parseUnary(cursor)) }
  const { literal, key } = cursor.peek()
  if (literal) {
    cursor.take()
    return { ...at, ...literal }
  }
  if (cursor.accept('(')) {
    const inner = parseExpression(cursor)
    cursor.expect(')')
    return inner
  }
  if (['AND', 'OR', 'XOR', 'MOD'].includes(key) && cursor.peek(1).key === '(') {
    return parseSuffixes(cursor, { ...at, kind: 'name', name: { ...at, key, text: cursor.take().text } })
  }
  return parseReference(cursor)
}

/** A name with any members, bits, indices and calls after it. */
export function parseReference(cursor: Cursor): Expression {
  const at = here(cursor)
  const name = cursor.name('a value')
  if (cursor.isAt('#') && cursor.peek(1).literal) refuseIfNotCovered(name)
  if (cursor.accept('#')) return { ...at, kind: 'enumValue', type: name, name: cursor.name() }
  return parseSuffixes(cursor, { ...at, kind: 'name', name })
}

function parseSuffixes(cursor: Cursor, of: Expression): Expression {
  const at = { line: of.line, column: of.column }
  const then = (longer: Expression): Expression => cursor.nested(() => parseSuffixes(cursor, longer))
  if (cursor.accept('.')) return then(parseSelector(cursor, of))
  if (cursor.accept('[')) {
    const indices = cursor.list(() => parseExpression(cursor))
    cursor.expect(']')
    return then({ ...at, kind: 'index', of, indices })
  }
  if (!cursor.accept('(')) return of
  const given = cursor.isAt(')') ? [] : cursor.list(() => parseArgument(cursor))
  cursor.expect(')')
  return then({ ...at, kind: 'call', callee: of, arguments: given })
}

function parseSelector(cursor: Cursor, of: Expression): Expression {
  const at = { line: of.line, column: of.column }
  const [, size = 'X', index] = /^(?:%([XBWDL]))?(\d+)$/i.exec(cursor.peek().text) ?? []
  if (index === undefined) return { ...at, kind: 'member', of, name: cursor.name('a member or a bit number') }
  cursor.take()
  return { ...at, kind: 'bits', of, width: bitWidths[size.toUpperCase()] ?? 1, index: Number(index) }
}

function parseArgument(cursor: Cursor): Argument {
  const negated = cursor.isAt('NOT') && cursor.peek(2).key === '=>' && cursor.accept('NOT')
  if (!cursor.isAtName() || ![':=', '=>'].includes(cursor.peek(1).key)) return { value: parseExpression(cursor) }
  const name = cursor.name()
  if (cursor.take().key === ':=') return { name, value: parseExpression(cursor) }
  return { name, output: negated ? 'negated' : 'plain', value: parseExpression(cursor) }
}
