import { Cursor } from './cursor.ts'
import { parseStatements } from './parse-statements.ts'
import { parseDeclarations, parseType } from './parse-types.ts'
import type { Section, Source, Unit, VariableDeclaration } from './tree.ts'

const sections: Section[] = ['VAR', 'VAR_INPUT', 'VAR_OUTPUT', 'VAR_IN_OUT', 'VAR_TEMP', 'VAR_GLOBAL', 'VAR_EXTERNAL']

function parseSection(cursor: Cursor, section: Section): VariableDeclaration[] {
  const qualifier = cursor.accept('CONSTANT', 'RETAIN', 'NON_RETAIN')
  return parseDeclarations(cursor, 'END_VAR').map((declaration) => ({ ...declaration, section, qualifier }))
}

function parseUnit(cursor: Cursor, kind: Unit['kind']): Unit {
  const name = cursor.name()
  const result = kind === 'FUNCTION' && cursor.accept(':') ? parseType(cursor) : undefined
  cursor.accept(';')
  const variables: VariableDeclaration[][] = []
  for (let section = cursor.accept(...sections); section; section = cursor.accept(...sections)) {
    variables.push(parseSection(cursor, section))
  }
  const body = parseStatements(cursor)
  cursor.expect(`END_${kind}`)
  return { kind, name, result, variables: variables.flat(), body }
}

/** Throws a `CompileError` at the first mistake of syntax. */
export function parseSource(text: string): Source {
  const cursor = new Cursor(text)
  const source: Source = { types: [], globals: [], units: [] }
  while (cursor.peek().kind !== 'end') {
    const keyword = cursor.accept('TYPE', 'VAR_GLOBAL', 'PROGRAM', 'FUNCTION', 'FUNCTION_BLOCK', ';')
    if (!keyword) cursor.unexpected('PROGRAM, FUNCTION, FUNCTION_BLOCK, TYPE or VAR_GLOBAL')
    else if (keyword === 'TYPE') source.types = source.types.concat(parseDeclarations(cursor, 'END_TYPE'))
    else if (keyword === 'VAR_GLOBAL') source.globals = source.globals.concat(parseSection(cursor, keyword))
    else if (keyword !== ';') source.units.push(parseUnit(cursor, keyword))
  }
  return source
}
