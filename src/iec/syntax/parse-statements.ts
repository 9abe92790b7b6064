import type { Cursor } from './cursor.ts'
import { here, parseExpression, parseRange, parseReference } from './parse-expression.ts'
import type { Expression, Statement } from './tree.ts'

const jumps = { EXIT: 'exit', CONTINUE: 'continue', RETURN: 'return' } as const

/** In a CASE, a colon that comes before any `:=`, bracket or semicolon marks the next label. */
function isAtLabel(cursor: Cursor): boolean {
  for (let ahead = 0; ; ahead++) {
    const { key, kind } = cursor.peek(ahead)
    if (key === ':') return true
    if (kind !== 'literal' && !cursor.isAtName(ahead) && ![',', '..', '.', '#', '-', '+'].includes(key)) return false
  }
}

/** Statements up to the first token that cannot start one. */
export function parseStatements(cursor: Cursor, inCase = false): Statement[] {
  return cursor.nested(() => {
    const statements: Statement[] = []
    for (;;) {
      if (cursor.accept(';')) continue
      const statement = inCase && isAtLabel(cursor) ? undefined : parseStatement(cursor)
      if (!statement) return statements
      statements.push(statement)
    }
  })
}

function bodyUntil(cursor: Cursor, end: string): Statement[] {
  const body = parseStatements(cursor)
  cursor.expect(end)
  return body
}

function valueUntil(cursor: Cursor, end: string): Expression {
  const value = parseExpression(cursor)
  cursor.expect(end)
  return value
}

function parseStatement(cursor: Cursor): Statement | undefined {
  const at = here(cursor)
  const keyword = cursor.accept('IF', 'CASE', 'FOR', 'WHILE', 'REPEAT', 'EXIT', 'CONTINUE', 'RETURN')
  switch (keyword) {
    case undefined:
      return cursor.isAtName() || cursor.peek().key.startsWith('%') ? parseAssignmentOrCall(cursor) : undefined
    case 'IF': {
      const branches = []
      do branches.push({ condition: valueUntil(cursor, 'THEN'), body: parseStatements(cursor) })
      while (cursor.accept('ELSIF'))
      return { ...at, kind: 'if', branches, otherwise: parseElse(cursor, 'END_IF') }
    }
    case 'CASE': {
      const selector = valueUntil(cursor, 'OF')
      const branches = []
      while (isAtLabel(cursor)) {
        const labels = cursor.list(() => parseRange(cursor, true))
        cursor.expect(':')
        branches.push({ labels, body: parseStatements(cursor, true) })
      }
      return { ...at, kind: 'case', selector, branches, otherwise: parseElse(cursor, 'END_CASE') }
    }
    case 'FOR': {
      const counter: Expression = { ...here(cursor), kind: 'name', name: cursor.name('the variable that counts') }
      cursor.expect(':=')
      const [from, to] = [valueUntil(cursor, 'TO'), parseExpression(cursor)]
      const by = cursor.accept('BY') && parseExpression(cursor)
      cursor.expect('DO')
      return { ...at, kind: 'for', counter, from, to, by, body: bodyUntil(cursor, 'END_FOR') }
    }
    case 'WHILE':
      return { ...at, kind: 'while', condition: valueUntil(cursor, 'DO'), body: bodyUntil(cursor, 'END_WHILE') }
    case 'REPEAT': {
      const [body, condition] = [bodyUntil(cursor, 'UNTIL'), parseExpression(cursor)]
      cursor.accept(';')
      cursor.expect('END_REPEAT')
      return { ...at, kind: 'repeat', body, condition }
    }
    default:
      cursor.expect(';')
      return { ...at, kind: jumps[keyword] }
  }
}

function parseElse(cursor: Cursor, end: string): Statement[] {
  const body = cursor.accept('ELSE') ? parseStatements(cursor) : []
  cursor.expect(end)
  return body
}

function parseAssignmentOrCall(cursor: Cursor): Statement {
  const at = here(cursor)
  const target = parseReference(cursor)
  if (target.kind === 'call') {
    cursor.expect(';')
    return { ...at, kind: 'call', call: target }
  }
  cursor.expect(':=')
  return { ...at, kind: 'assign', target, value: valueUntil(cursor, ';') }
}
