import { fail } from '../compile-error.ts'
import type { Expression, Statement, StatementOf } from '../syntax/tree.ts'
import { asScalar, coerce, typed } from './conversion.ts'
import { notConstant } from './initial-values.ts'
import { spill } from './spill.ts'
import { isOf, plain, type Bounds, type Scalar } from './types.ts'
import type { UnitScope } from './unit-scope.ts'
import { isOutside, numberCode, type Value } from './value.ts'

interface Label {
  bounds: Bounds
  target: string
  at: Expression
}

// An indirect jump costs more than a few comparisons.
const tableSpan = { leastLabels: 8, most: 512n }

function dispatch(selector: Value<Scalar>, labels: Label[], otherwise: string): string {
  const [low = 0n, high = 0n] = [labels[0]?.bounds[0], labels.at(-1)?.bounds[1]]
  if (selector.type.machine !== 'i32' || labels.length < tableSpan.leastLabels || high - low > tableSpan.most) {
    const tests = labels.map(({ bounds, target }) => `(br_if ${target} (i32.eqz ${isOutside(selector, bounds)}))`)
    return `${tests.join(' ')} (br ${otherwise})`
  }
  const table = Array.from({ length: Number(high - low) + 1 }, () => otherwise)
  for (const { bounds, target } of labels) table.fill(target, Number(bounds[0] - low), Number(bounds[1] - low) + 1)
  return `(br_table ${table.join(' ')} ${otherwise} (i32.sub ${selector.code} ${numberCode(selector.type, low)}))`
}

export function caseStatement(
  scope: UnitScope,
  statement: StatementOf<'case'>,
  block: (body: Statement[]) => string,
): string {
  const given = typed(asScalar(scope.evaluate(statement.selector), 'CASE'))
  const type = plain(given.type)
  if (!isOf(given.type, 'integer', 'bits', 'enum'))
    fail(given.at, `CASE needs an integer or an enumeration, but this is ${type.name}`)
  const valueOf = (expression: Expression): bigint => {
    const { constant } = coerce(scope, scope.evaluate(expression, type), type)
    return typeof constant === 'bigint' ? constant : fail(expression, notConstant)
  }
  const branches = statement.branches.map((branch) => ({ ...branch, target: scope.label() }))
  const labels = branches
    .flatMap(({ labels: ranges, target }) =>
      ranges.map(({ low, high }): Label => ({ bounds: [valueOf(low), valueOf(high)], target, at: low })),
    )
    .sort((a, b) => Number(a.bounds[0] - b.bounds[0]))
  labels.forEach(({ bounds: [low, high], at }, index) => {
    const before = labels[index - 1]
    if (low > high) fail(at, `the range ${low}..${high} is empty; put the lower bound first`)
    if (before && before.bounds[1] >= low) fail(at, `${low} already has a branch on line ${before.at.line}`)
  })

  const [setup, selector] = spill(scope, given)
  const [otherwise, end] = [scope.label(), scope.label()]
  const openings = [end, otherwise, ...branches.map(({ target }) => target).reverse()].map((label) => `block ${label}`)
  const bodies = branches.map(({ body }) => `end ${block(body)} (br ${end})`)
  return `${setup} ${openings.join(' ')} ${dispatch(selector, labels, otherwise)} ${bodies.join('\n')} end ${block(statement.otherwise)} end`
}
