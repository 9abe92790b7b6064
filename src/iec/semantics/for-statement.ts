import { fail } from '../compile-error.ts'
import type { Statement, StatementOf } from '../syntax/tree.ts'
import { requireChangeable } from './assignment.ts'
import { asInteger, coerce } from './conversion.ts'
import { compare } from './operators.ts'
import { spill } from './spill.ts'
import { anyInteger, capacityOf, isOf, plain, type Bounds, type Scalar } from './types.ts'
import type { UnitScope } from './unit-scope.ts'
import { boundsOf, constant, numberCode, select, wrap, type Value } from './value.ts'

function stepOf(scope: UnitScope, statement: StatementOf<'for'>, type: Scalar): Value<Scalar> {
  const step = statement.by ? scope.evaluate(statement.by, type) : constant(anyInteger, statement, 1)
  if (typeof step.constant !== 'bigint') return coerce(scope, step, type)
  const [low, high] = capacityOf(type)
  if (step.constant === 0n) fail(step.at, 'a loop with BY 0 would never end')
  if (step.constant > high - low || -step.constant > high - low)
    fail(step.at, `${step.constant} does not fit in ${type.name}`)
  // An unsigned counter may count down too.
  return asInteger(step, 'a step')
}

/** The bounds and the step are evaluated once. The loop also ends where the counter would overflow. */
export function forStatement(
  scope: UnitScope,
  statement: StatementOf<'for'>,
  block: (body: Statement[]) => string,
): string {
  const label = scope.label()
  return scope.loop(label, () => {
    const counter = scope.evaluate(statement.counter)
    const { type: declared, at, code } = counter
    if (!isOf(declared, 'integer')) fail(at, `FOR counts with an integer, but this is ${declared.name}`)
    requireChangeable(counter)
    const type = plain(declared)
    const { machine } = type
    const [setFirst, first] = spill(scope, coerce(scope, scope.evaluate(statement.from, type), declared))
    const [setLast, last] = spill(scope, coerce(scope, scope.evaluate(statement.to, type), declared))
    const [setStep, step] = spill(scope, stepOf(scope, statement, type))
    const fixedStep = step.constant as bigint | undefined
    const zero = constant(type, at, 0)
    const by = fixedStep === undefined ? step.code : numberCode(type, fixedStep)
    const directed = (up: string, down: string): string =>
      fixedStep === undefined ? select(compare(scope, '>', step, zero, at).code, up, down) : fixedStep > 0n ? up : down
    const is = (operator: '<' | '>'): string => compare(scope, operator, counter, last, at).code

    const [from, to] = [boundsOf(first), boundsOf(last)]
    const bounds: Bounds | undefined =
      fixedStep === undefined ? undefined : fixedStep > 0n ? [from[0], to[1]] : [to[0], from[1]]
    const body = scope.counting(counter, bounds && bounds[0] <= bounds[1] ? bounds : undefined, () =>
      block(statement.body),
    )
    const hasRoom =
      fixedStep === 1n || fixedStep === -1n
        ? directed(is('<'), is('>'))
        : directed(
            `(${machine}.ge_u (${machine}.sub ${last.code} ${code}) ${by})`,
            `(${machine}.ge_u (${machine}.sub ${code} ${last.code}) (${machine}.sub ${zero.code} ${by}))`,
          )
    const checkStep =
      setStep && `(if (${machine}.eqz ${by}) (then ${scope.output.fault('a FOR loop has the step 0', step.at)}))`
    const advance = (sum: string): string => counter.write?.(sum) ?? ''
    const next = `(${machine}.add ${code} ${by})`
    return `${setFirst} ${setLast} ${setStep} ${checkStep} ${counter.write?.(first.code)}
      (block ${label}.exit (br_if ${label}.exit ${directed(is('>'), is('<'))})
        (loop ${label} (block ${label}.next ${body}) (if ${hasRoom} (then ${advance(next)} (br ${label}))))
        ${declared.subrange ? '' : advance(wrap(type, next))})`
  })
}
