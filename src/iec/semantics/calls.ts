import { didYouMean } from '../../resources/suggestion.ts'
import { fail } from '../compile-error.ts'
import { refuseIfNotCovered } from '../syntax/cursor.ts'
import type { Argument, ExpressionOf } from '../syntax/tree.ts'
import { assign, conform, requireChangeable } from './assignment.ts'
import { initialValue } from './initial-values.ts'
import { invert } from './operators.ts'
import type { Scope, Signature, Variable } from './scope.ts'
import { selectMember } from './selectors.ts'
import { pin, spill } from './spill.ts'
import { isSame } from './types.ts'
import { addressCode, after, computed, i32, inBlock, inMemory, type Value } from './value.ts'

type Call = ExpressionOf<'call'>
type Bound = Map<Variable, Argument>

export const inSection = (variable: Variable, ...sections: string[]): boolean =>
  sections.includes(variable.declaration.section)

/** What the WebAssembly function takes, after a block's own address. A block's inputs lie in its instance. */
export function parametersOf({ unit, variables }: Signature): Variable[] {
  return variables.filter(
    (variable) => inSection(variable, 'VAR_IN_OUT') || (unit.kind === 'FUNCTION' && inSection(variable, 'VAR_INPUT')),
  )
}

function bind({ unit, variables }: Signature, call: Call): Bound {
  const inputs = variables.filter((variable) => inSection(variable, 'VAR_INPUT', 'VAR_IN_OUT'))
  const outputs = variables.filter((variable) => inSection(variable, 'VAR_OUTPUT'))
  const unnamed = call.arguments.filter(({ name }) => !name)
  if (unnamed.length > 0 && unnamed.length !== inputs.length) {
    fail(
      call,
      `${unit.name.text} takes ${inputs.length} inputs, and ${unnamed.length} are given; give all in order, or name each`,
    )
  }
  const bound: Bound = new Map()
  for (const argument of call.arguments) {
    const { name, output } = argument
    const known = output ? outputs : inputs
    const variable = name
      ? known.find(({ declaration }) => declaration.name.key === name.key)
      : inputs[unnamed.indexOf(argument)]
    if (!variable) {
      if (name) refuseIfNotCovered(name)
      const names = known.map(({ declaration }) => declaration.name.text)
      const remedy = didYouMean(name?.text ?? '', names) || `; it has ${names.join(', ') || 'none'}`
      fail(name ?? call, `${unit.name.text} has no ${output ? 'output' : 'input'} "${name?.text}"${remedy}`)
    }
    if (bound.has(variable)) fail(name ?? call, `${variable.declaration.name.text} is given twice`)
    bound.set(variable, argument)
  }
  return bound
}

function reference(scope: Scope, { declaration, type }: Variable, argument: Argument | undefined, call: Call): string {
  if (!argument) fail(call, `${declaration.name.text} is a VAR_IN_OUT, so each call must give it a variable`)
  const value = scope.evaluate(argument.value)
  if (declaration.qualifier !== 'CONSTANT') requireChangeable(value)
  if (!isSame(value.type, type))
    fail(value.at, `a VAR_IN_OUT needs exactly ${type.name}, but this is ${value.type.name}`)
  if (!value.address) fail(value.at, 'a VAR_IN_OUT needs a whole variable, member or element')
  scope.needsAddress(value)
  return addressCode(value.address)
}

function readOutputs(scope: Scope, holder: Value, bound: Bound): string {
  const assignments = [...bound].map(([{ declaration }, { output, value: expression }]) => {
    if (!output) return ''
    const target = scope.evaluate(expression)
    requireChangeable(target)
    const value = selectMember({ ...holder, at: expression }, declaration.name)
    return assign(scope, target, output === 'negated' ? invert(value, expression) : value)
  })
  return assignments.join(' ').trim()
}

export function callBlock(scope: Scope, given: Value, signature: Signature, call: Call): string {
  requireChangeable(given)
  const bound = bind(signature, call)
  const [setup, instance] = pin(scope, given)
  const inputs = [...bound].map(([variable, { value }]) =>
    inSection(variable, 'VAR_INPUT')
      ? assign(scope, selectMember(instance, variable.declaration.name), scope.evaluate(value, variable.type))
      : '',
  )
  const references = parametersOf(signature).map((variable) => reference(scope, variable, bound.get(variable), call))
  const run = `(call ${scope.output.link(signature, call)} ${instance.code} ${references.join(' ')})`
  return `${setup} ${inputs.join(' ')} ${run} ${readOutputs(scope, instance, bound)}`
}

/** Answers plain code where the function has no result. */
export function callFunction(scope: Scope, signature: Signature, call: Call): Value | string {
  const bound = bind(signature, call)
  const operands = parametersOf(signature).map((variable) => {
    const argument = bound.get(variable)
    if (inSection(variable, 'VAR_IN_OUT')) return reference(scope, variable, argument, call)
    if (!argument) return initialValue(scope, variable, call).code
    return conform(scope, scope.evaluate(argument.value, variable.type), variable.type).code
  })
  const run = `(call ${scope.output.link(signature, call)} ${operands.join(' ')})`
  const outputs = readOutputs(scope, inMemory(signature.state, call, inBlock(signature.address)), bound)
  const type = signature.result?.type
  if (!type) return `${run} ${outputs}`
  if (type.kind === 'scalar') {
    const [setup, result] = outputs ? spill(scope, computed(type, call, run)) : ['', computed(type, call, run)]
    return computed(type, call, after(setup && `${setup} ${outputs}`, result))
  }
  // The next call of the same function would overwrite the result where it lies.
  const copy = computed(type, call, addressCode(inBlock(scope.output.reserve(type, call))))
  return { ...copy, code: after(`(memory.copy ${copy.code} ${run} ${i32(type.size)}) ${outputs}`, copy) }
}
