import { didYouMean } from '../../resources/suggestion.ts'
import { fail } from '../compile-error.ts'
import { callStandard, standardFunctionNames } from '../library/standard-functions.ts'
import { refuseIfNotCovered } from '../syntax/cursor.ts'
import type { Expression, ExpressionOf, Name } from '../syntax/tree.ts'
import { negate } from './arithmetic.ts'
import { callBlock, callFunction } from './calls.ts'
import { asScalar, coerce } from './conversion.ts'
import { binary, invert, isComparison } from './operators.ts'
import type { Scope } from './scope.ts'
import { selectBits, selectElement, selectMember } from './selectors.ts'
import { stringLiteral } from './strings.ts'
import { anyInteger, anyReal, BOOL, capacityOf, elementary, isOf, LTIME, within, type Type } from './types.ts'
import { constant, type Value } from './value.ts'

function enumValue(type: Type, name: Name): Value {
  if (!isOf(type, 'enum')) return fail(name, `${type.name} is not an enumeration`)
  const value = type.values?.get(name.key)
  if (value === undefined)
    fail(name, `${type.name} has no value "${name.text}"${didYouMean(name.text, type.values?.keys() ?? [])}`)
  return constant(type, name, value)
}

function lookUp(scope: Scope, name: Name, hint: Type | undefined): Value {
  const variable = scope.variable(name)
  if (variable) return variable
  if (isOf(hint, 'enum') && hint.values?.has(name.key)) return enumValue(hint, name)
  const [type, rival] = scope.module.enumsWith(name)
  if (type && rival)
    fail(name, `both ${type.name} and ${rival.name} have "${name.text}"; write ${type.name}#${name.text}`)
  if (type) return enumValue(type, name)
  refuseIfNotCovered(name)
  return fail(
    name,
    `"${name.text}" is not declared${didYouMean(name.text, scope.variableNames()) || '; add it to a VAR section'}`,
  )
}

function numberLiteral(scope: Scope, literal: ExpressionOf<'number'>): Value {
  const bare = constant(typeof literal.value === 'bigint' ? anyInteger : anyReal, literal, literal.value)
  const type = elementary.get(literal.typeName ?? '')
  return type ? coerce(scope, bare, type) : bare
}

function timeLiteral(literal: ExpressionOf<'time'>): Value {
  const type = elementary.get(literal.typeName) ?? LTIME
  const steps = literal.nanoseconds / type.unit
  if (steps * type.unit !== literal.nanoseconds)
    fail(literal, `this is finer than ${type.name} counts; write L${type.name}#`)
  if (!within([steps, steps], capacityOf(type))) fail(literal, `this is beyond what ${type.name} can hold`)
  return constant(type, literal, steps)
}

function member(scope: Scope, { of, name }: ExpressionOf<'member'>): Value {
  const namesEnum = of.kind === 'name' && !scope.variable(of.name) && scope.module.enumsWith(name).length > 0
  return namesEnum ? enumValue(scope.module.type(of.name), name) : selectMember(scope.evaluate(of), name)
}

/** Answers plain code for a call that has no result. */
export function call(scope: Scope, expression: ExpressionOf<'call'>, hint?: Type): Value | string {
  const { callee } = expression
  const instance = callee.kind === 'name' ? scope.variable(callee.name) : scope.evaluate(callee)
  const block = instance?.type.kind === 'struct' && instance.type.block
  const body = block && (block.fromLibrary ? scope.module.libraryUnit(block.key) : scope.module.signature(block))
  if (instance && body) return callBlock(scope, instance, body, expression)

  if (callee.kind === 'name') {
    const { name } = callee
    const signature = scope.module.signature(name)
    if (signature?.unit.kind === 'FUNCTION') return callFunction(scope, signature, expression)
    if (signature?.unit.kind === 'PROGRAM') fail(name, 'a PROGRAM is called by its Task alone')
    if (signature) fail(name, `${name.text} is a function block; declare a variable of it, and call that`)
    const result = callStandard(scope, name, expression, hint)
    if (result) return result
    refuseIfNotCovered(name)
    const known = [...scope.module.unitNames(), ...standardFunctionNames, ...scope.variableNames()]
    if (!instance) fail(name, `there is no function or block instance "${name.text}"${didYouMean(name.text, known)}`)
  }
  return fail(expression, `${instance?.type.name} cannot be called`)
}

function operation(scope: Scope, expression: ExpressionOf<'binary'>, given: Type | undefined): Value {
  const { operator } = expression
  const hint = isComparison(operator) ? undefined : given
  const left = scope.evaluate(expression.left, hint)
  const right = scope.evaluate(expression.right, left.type.kind === 'scalar' && !left.type.untyped ? left.type : hint)
  return { ...binary(scope, operator, [left, right], expression, hint), at: left.at }
}

export function evaluate(scope: Scope, expression: Expression, hint?: Type): Value {
  switch (expression.kind) {
    case 'number':
      return numberLiteral(scope, expression)
    case 'boolean':
      return constant(BOOL, expression, Number(expression.value))
    case 'string':
      return stringLiteral(scope, expression.value, expression.wide, expression)
    case 'time':
      return timeLiteral(expression)
    case 'enumValue':
      return enumValue(scope.module.type(expression.type), expression.name)
    case 'name':
      return lookUp(scope, expression.name, hint)
    case 'member':
      return member(scope, expression)
    case 'bits':
      return selectBits(scope, scope.evaluate(expression.of), expression.width, expression.index)
    case 'index':
      return expression.indices.reduce(
        (of, index) => selectElement(scope, of, scope.evaluate(index)),
        scope.evaluate(expression.of),
      )
    case 'binary':
      return operation(scope, expression, hint)
    case 'call': {
      const result = call(scope, expression, hint)
      return typeof result === 'string'
        ? fail(expression, 'this call has no result; put it on its own, and read its outputs')
        : result
    }
    case 'unary': {
      const operand = asScalar(scope.evaluate(expression.operand, hint), expression.operator)
      if (expression.operator === 'NOT') return invert(operand, expression, hint)
      return expression.operator === '-' ? negate(operand, expression) : operand
    }
  }
}
