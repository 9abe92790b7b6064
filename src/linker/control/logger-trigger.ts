import type { PortRef } from '../../ports/port-directory.ts'
import { operandCounts, type TriggerStep } from '../../protocol/parts/logger-session.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import type { Field } from '../part-linker.ts'

type Condition = NonNullable<Specs['LoggerSession']['triggerCondition']>

function constantOf(value: unknown): TriggerStep | undefined {
  if (typeof value === 'boolean' || typeof value === 'number') return { number: String(Number(value)) }
  if (typeof value !== 'string') return undefined
  return /^-?\d+(\.\d+)?$/.test(value) ? { number: value } : { text: value }
}

/** Checks that the items leave exactly one value. Answers nothing where a variable cannot be found. */
export function linkTriggerSteps(
  field: Field,
  { rpnItems }: Condition,
  resolve: (field: Field, path: string) => PortRef | undefined,
): { steps: TriggerStep[]; refs: PortRef[] } | undefined {
  const refs: PortRef[] = []
  let depth = 0
  const steps = rpnItems.map((item, index): TriggerStep | undefined => {
    const at = field.at('rpnItems', index)
    if (Object.keys(item).length !== 1) at.error('Invalid', 'set exactly one of variable, constant and operation')
    const operation = item.operation === 'Greater' ? 'GreaterThan' : item.operation
    const needed = operation ? operandCounts[operation] : 0
    if (depth < needed)
      at.error('Invalid', `${operation} needs ${needed} operands before it; in reverse Polish notation they come first`)
    depth = Math.max(0, depth - needed) + 1
    if (operation) return { operation }
    if (item.variable === undefined) {
      const constant = constantOf(item.constant)
      if (!constant) at.at('constant').error('Invalid', 'a constant is a number, true, false or text')
      return constant
    }
    const ref = resolve(at.at('variable'), item.variable)
    return ref && { variable: refs.push(ref) - 1 }
  })
  if (depth !== 1)
    field.at('rpnItems').error('Invalid', `the items leave ${depth} values; join them with an operation such as And`)
  return steps.every((step) => step !== undefined) ? { steps, refs } : undefined
}
