import { fail } from '../compile-error.ts'
import type { Scope } from '../semantics/scope.ts'
import type { Type } from '../semantics/types.ts'
import type { Value } from '../semantics/value.ts'
import { refuseIfNotCovered } from '../syntax/cursor.ts'
import type { Expression, ExpressionOf, Name } from '../syntax/tree.ts'
import { conversionFunction } from './conversion-functions.ts'
import { numericFunctions } from './numeric-functions.ts'
import { selectionFunctions } from './selection-functions.ts'
import type { StandardFunction } from './standard-function.ts'
import { stringFunctions } from './string-functions.ts'

const functions = new Map(Object.entries({ ...numericFunctions, ...selectionFunctions, ...stringFunctions }))
const maxInputs = 100

export const standardFunctionNames = [...functions.keys()]

function inputsInOrder({ inputs, extensible }: StandardFunction, name: Name, call: ExpressionOf<'call'>): Expression[] {
  const names = inputs.split(' ').filter(Boolean)
  const given = call.arguments
  for (const argument of given) if (argument.name) refuseIfNotCovered(argument.name)
  if (given.length > maxInputs) fail(call, `${name.key} takes at most ${maxInputs} inputs`)
  while (extensible && names.length < given.length) names.push(`IN${Number(names.at(-1)?.slice(2)) + 1}`)
  if (given.length !== names.length)
    fail(call, `${name.key} takes ${names.length} ${extensible ? 'or more ' : ''}inputs, and ${given.length} are given`)
  if (given.every((argument) => !argument.name)) return given.map(({ value }) => value)
  return names.map(
    (key) =>
      given.find((argument) => argument.name?.key === key && !argument.output)?.value ??
      fail(call, `${name.key} lacks its input ${key}; name all of ${names.join(', ')}, or none`),
  )
}

/** Answers `undefined` where there is no standard function of that name. */
export function callStandard(
  scope: Scope,
  name: Name,
  call: ExpressionOf<'call'>,
  hint: Type | undefined,
): Value | undefined {
  const found = functions.get(name.key) ?? conversionFunction(name.key)
  if (!found) return undefined
  const inputs = inputsInOrder(found, name, call).map((input) =>
    scope.evaluate(input, found.changesType ? undefined : hint),
  )
  return found.compile({ scope, name: name.key, at: call, hint }, ...inputs)
}
