import type { Position } from '../../resources/diagnostic.ts'
import type { Expression, Name, Unit, VariableDeclaration } from '../syntax/tree.ts'
import type { Initial, Machine, Member, StructType, Type } from './types.ts'
import type { Value } from './value.ts'

export interface Variable extends Omit<Member, 'offset'> {
  declaration: VariableDeclaration
}

/** A program, function or function block, with its declarations resolved. */
export interface Signature {
  unit: Unit
  variables: Variable[]
  /** The variable named after a function. */
  result?: Variable
  /** What a program or block keeps between calls; for a function, its outputs. */
  state: StructType
  /** Where a program's state or a function's outputs lie. */
  address: number
  /** What its names mean. */
  module: Module
  fromLibrary: boolean
}

/** What is declared at the top of a source. */
export interface Module {
  type(name: Name): Type
  /** The enumerations that have a value of this name. */
  enumsWith(name: Name): Type[]
  /** A unit of the source, or else of the library. */
  signature(name: Pick<Name, 'key'>): Signature | undefined
  libraryUnit(key: string): Signature
  global(key: string): (Variable & { address: number }) | undefined
  /** For "did you mean". */
  unitNames(): string[]
}

/** What code asks of the WebAssembly module that it will be part of. */
export interface Output {
  /** The name of the WebAssembly function, which will be compiled too. */
  link(signature: Signature, at: Position): string
  /** Memory of its own for one place in the code. No call is recursive, so no stack is needed. */
  reserve(type: Type, at: Position): number
  /** Where an unchanging value lies. */
  intern(type: Type, initial: Initial | undefined, at: Position): number
  /** Code that stops the task and names the line. */
  fault(message: string, at: Position): string
  /** Where the instance keeps its running time, as LTIME. */
  clock(): number
}

/** Where an expression stands. */
export interface Scope {
  readonly module: Module
  readonly output: Output
  variable(name: Name): Value | undefined
  variableNames(): string[]
  /** `hint` is the type that is wanted, which bare literals take if they can. */
  evaluate(expression: Expression, hint?: Type): Value
  /** A WebAssembly local that is free again after the statement. */
  temporary(machine: Machine): string

  /** A variable is passed as VAR_IN_OUT, so it has to lie in memory. */
  needsAddress(value: Value): void
}
