import type { Scope } from './scope.ts'
import type { Type } from './types.ts'
import { inMemory, machineOf, instanceBase, type Value } from './value.ts'

/** Evaluates a value once, in `setup`, so that the answer's code may be repeated. */
export function spill<T extends Type>(scope: Scope, value: Value<T>): [setup: string, value: Value<T>] {
  if (value.constant !== undefined) return ['', value]
  const local = scope.temporary(machineOf(value.type))
  return [`(local.set ${local} ${value.code})`, { ...value, code: `(local.get ${local})` }]
}

/** Works out a variable's address once, so that it may be both read and written. */
export function pin(scope: Scope, value: Value): [setup: string, value: Value] {
  const { address } = value
  if (!address || address.base === instanceBase || address.base.startsWith('(local.get')) return ['', value]
  const local = scope.temporary('i32')
  return [
    `(local.set ${local} ${address.base})`,
    inMemory(value.type, value.at, { ...address, base: `(local.get ${local})` }),
  ]
}

/** Calls a routine of the library with code for each of its parameters, in the order of their declaration. */
export function callRoutine(scope: Scope, at: Value['at'], key: string, ...operands: string[]): string {
  return `(call ${scope.output.link(scope.module.libraryUnit(key), at)} ${operands.join(' ')})`
}
