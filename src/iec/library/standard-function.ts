import type { Position } from '../../resources/diagnostic.ts'
import type { Scope } from '../semantics/scope.ts'
import type { Type } from '../semantics/types.ts'
import type { Value } from '../semantics/value.ts'

export interface StandardCall {
  scope: Scope
  name: string
  at: Position
  hint: Type | undefined
}

/** A function that works on many types, and so cannot be written in Structured Text. */
export interface StandardFunction {
  /** The names of its inputs. */
  inputs: string
  /** More inputs may follow, numbered on from the last. */
  extensible?: boolean
  /** The result's type says nothing about that of the inputs. */
  changesType?: boolean
  compile(call: StandardCall, ...inputs: Value[]): Value
}

export type FunctionTable = Record<string, StandardFunction>
