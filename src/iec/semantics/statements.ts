import { CompileError, fail } from '../compile-error.ts'
import type { Expression, Statement } from '../syntax/tree.ts'
import { assign, requireChangeable } from './assignment.ts'
import { caseStatement } from './case-statement.ts'
import { coerce } from './conversion.ts'
import { call } from './expressions.ts'
import { forStatement } from './for-statement.ts'
import { BOOL } from './types.ts'
import type { UnitScope } from './unit-scope.ts'

function compile(scope: UnitScope, statement: Statement, block: (body: Statement[]) => string): string {
  const condition = (expression: Expression): string => coerce(scope, scope.evaluate(expression, BOOL), BOOL).code
  switch (statement.kind) {
    case 'assign': {
      const target = scope.evaluate(statement.target)
      requireChangeable(target)
      return assign(scope, target, scope.evaluate(statement.value, target.type))
    }
    case 'call': {
      const result = call(scope, statement.call)
      return typeof result === 'string' ? result : `(drop ${result.code})`
    }
    case 'if': {
      const end = scope.label()
      const branches = statement.branches.map(
        (each) => `(if ${condition(each.condition)} (then ${block(each.body)} (br ${end})))`,
      )
      return `(block ${end} ${branches.join('\n')} ${block(statement.otherwise)})`
    }
    case 'case':
      return caseStatement(scope, statement, block)
    case 'for':
      return forStatement(scope, statement, block)
    case 'while':
    case 'repeat': {
      const label = scope.label()
      return scope.loop(label, () => {
        const [test, body] = [condition(statement.condition), `(block ${label}.next ${block(statement.body)})`]
        const round =
          statement.kind === 'while'
            ? `(br_if ${label}.exit (i32.eqz ${test})) ${body} (br ${label})`
            : `${body} (br_if ${label} (i32.eqz ${test}))`
        return `(block ${label}.exit (loop ${label} ${round}))`
      })
    }
    case 'return':
      return '(br $return)'
    default: {
      const label = scope.loops.at(-1) ?? fail(statement, `${statement.kind.toUpperCase()} belongs in a loop`)
      return `(br ${label}.${statement.kind === 'exit' ? 'exit' : 'next'})`
    }
  }
}

/** A mistake ends only its own statement, so that one run finds several. */
export function compileStatements(
  scope: UnitScope,
  statements: Statement[],
  report: (mistake: CompileError) => void,
): string {
  const block = (body: Statement[]): string => compileStatements(scope, body, report)
  const texts = statements.map((statement) => {
    try {
      return `${scope.lineMark(statement)}${scope.statement(() => compile(scope, statement, block))}`
    } catch (error) {
      if (!(error instanceof CompileError)) throw error
      report(error)
      return ''
    }
  })
  return texts.join('\n')
}
