import type { TriggerStep } from '../../protocol/parts/logger-session.ts'
import type { LoggedValue } from '../../protocol/services/history.ts'

type Operand = number | bigint | string
/** `read` gives the value of the condition's n-th variable. */
type Expression = (read: (variable: number) => LoggedValue) => Operand

// oxlint-disable-next-line double-comparisons -- unlike ===, this holds between a bigint and a number
const equal = (a: Operand, b: Operand): boolean => a >= b && a <= b

const binary = {
  Equals: equal,
  NotEqual: (a, b) => !equal(a, b),
  GreaterThan: (a, b) => a > b,
  GreaterEqual: (a, b) => a >= b,
  LessThan: (a, b) => a < b,
  LessEqual: (a, b) => a <= b,
  And: (a, b) => Boolean(a) && Boolean(b),
  Or: (a, b) => Boolean(a) || Boolean(b),
} satisfies Record<string, (a: Operand, b: Operand) => boolean>

const overTime = {
  Modified: (before, now) => before !== now && !Object.is(before, now),
  RisingEdge: (before, now) => !before && Boolean(now),
  FallingEdge: (before, now) => Boolean(before) && !now,
} satisfies Record<string, (before: Operand, now: Operand) => boolean>

const asOperand = (value: LoggedValue): Operand => (typeof value === 'boolean' ? Number(value) : value)

function expressionOf(step: TriggerStep, take: () => Expression): Expression {
  if ('variable' in step) return (read) => asOperand(read(step.variable))
  if ('text' in step) return () => step.text
  if ('number' in step) {
    const constant = /^-?\d+$/.test(step.number) ? BigInt(step.number) : Number(step.number)
    return () => constant
  }
  const { operation } = step
  if (operation === 'None') return () => 1
  const last = take()
  if (operation === 'Not') return (read) => Number(!last(read))
  if (operation === 'Modified' || operation === 'RisingEdge' || operation === 'FallingEdge') {
    let before: Operand | undefined
    return (read) => {
      const now = last(read)
      const holds = before !== undefined && overTime[operation](before, now)
      before = now
      return Number(holds)
    }
  }
  const first = take()
  // Both sides run in every cycle, or an edge would be judged against a stale value.
  return (read) => Number(binary[operation](first(read), last(read)))
}

/** Compiles a condition in reverse Polish notation, which the linker has checked. Call the result once a cycle. */
export function compileCondition(steps: readonly TriggerStep[]): (read: (variable: number) => LoggedValue) => boolean {
  const stack: Expression[] = []
  const take = (): Expression => {
    const top = stack.pop()
    if (!top) throw new RangeError('the trigger condition lacks an operand')
    return top
  }
  for (const step of steps) stack.push(expressionOf(step, take))
  const root = take()
  return (read) => Boolean(root(read))
}
