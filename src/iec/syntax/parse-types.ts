import { fail } from '../compile-error.ts'
import type { Cursor } from './cursor.ts'
import { here, parseExpression, parseRange } from './parse-expression.ts'
import type { Declaration, Expression, Initializer, Name, TypeSyntax } from './tree.ts'

function closedBy<T>(cursor: Cursor, closing: string, content: T): T {
  cursor.expect(closing)
  return content
}

/** `a, b : INT := 1;` as often as it stands, up to `end`. */
export function parseDeclarations(cursor: Cursor, end: string): Declaration[] {
  const declarations: Declaration[] = []
  while (!cursor.accept(end)) {
    const { attributes } = cursor.peek()
    const names = cursor.list(() => cursor.name(`a name or ${end}`))
    cursor.expect(':')
    const type = parseType(cursor)
    const initial = cursor.accept(':=') && parseInitializer(cursor)
    if (!cursor.accept(';') && type.kind !== 'struct') cursor.unexpected('";"')
    for (const name of names) declarations.push({ name, type, initial, attributes })
  }
  return declarations
}

export function parseType(cursor: Cursor): TypeSyntax {
  return cursor.nested((): TypeSyntax => {
    const at = here(cursor)
    if (cursor.accept('STRUCT')) return { ...at, kind: 'struct', members: parseDeclarations(cursor, 'END_STRUCT') }
    if (cursor.accept('ARRAY')) {
      cursor.expect('[')
      if (cursor.isAt('*'))
        fail(
          here(cursor),
          'ARRAY[*] is not supported: this compiler does not cover arrays of variable length; give bounds',
        )
      const ranges = closedBy(
        cursor,
        ']',
        cursor.list(() => parseRange(cursor)),
      )
      cursor.expect('OF')
      return { ...at, kind: 'array', ranges, element: parseType(cursor) }
    }
    if (cursor.accept('(')) {
      const values = parseEnumValues(cursor)
      return { ...at, kind: 'enum', values, base: cursor.isAtName() ? cursor.name() : undefined }
    }
    const name = cursor.name('a type')
    if (name.key === 'STRING' || name.key === 'WSTRING') {
      const opening = cursor.accept('[', '(')
      const length = opening && closedBy(cursor, opening === '[' ? ']' : ')', parseExpression(cursor))
      return { ...at, kind: 'string', wide: name.key === 'WSTRING', length }
    }
    if (!cursor.accept('(')) return { ...at, kind: 'named', name }
    if (cursor.isAtName() && [':=', ',', ')'].includes(cursor.peek(1).key)) {
      return { ...at, kind: 'enum', base: name, values: parseEnumValues(cursor) }
    }
    return { ...at, kind: 'subrange', base: name, range: closedBy(cursor, ')', parseRange(cursor)) }
  })
}

function parseEnumValues(cursor: Cursor): { name: Name; value?: Expression }[] {
  return closedBy(
    cursor,
    ')',
    cursor.list(() => ({ name: cursor.name(), value: cursor.accept(':=') && parseExpression(cursor) })),
  )
}

function parseInitializer(cursor: Cursor): Initializer {
  return cursor.nested((): Initializer => {
    const at = here(cursor)
    if (cursor.accept('['))
      return {
        ...at,
        kind: 'elements',
        elements: closedBy(
          cursor,
          ']',
          cursor.list(() => parseElement(cursor)),
        ),
      }
    if (!cursor.isAt('(') || cursor.peek(2).key !== ':=') return parseExpression(cursor)
    cursor.take()
    const members = cursor.list(() => ({
      name: closedBy(cursor, ':=', cursor.name()),
      value: parseInitializer(cursor),
    }))
    return { ...at, kind: 'members', members: closedBy(cursor, ')', members) }
  })
}

/** A value, or `3(value)` for three of them. */
function parseElement(cursor: Cursor): { count?: Expression; value?: Initializer } {
  const { literal } = cursor.peek()
  if (cursor.peek(1).key !== '(' || !(literal || cursor.isAtName())) return { value: parseInitializer(cursor) }
  const at = here(cursor)
  const count: Expression = literal
    ? { ...at, ...(cursor.take().literal ?? literal) }
    : { ...at, kind: 'name', name: cursor.name() }
  cursor.take()
  return { count, value: closedBy(cursor, ')', cursor.isAt(')') ? undefined : parseInitializer(cursor)) }
}
