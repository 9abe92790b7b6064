import type { Expression, Name } from '../syntax/tree.ts'
import { assign } from './assignment.ts'
import { inSection, parametersOf } from './calls.ts'
import { isConstant } from './declarations.ts'
import { evaluate } from './expressions.ts'
import { initialValue } from './initial-values.ts'
import type { Module, Output, Scope, Signature, Variable } from './scope.ts'
import type { Bounds, Machine, Scalar, Type } from './types.ts'
import { computed, i32, inBlock, inLocal, inMemory, machineOf, type Value } from './value.ts'

/** What a first pass over a body finds out, by which the second decides where variables live. */
export interface Usage {
  addressed: Set<object>
  inLoops: Set<object>
}

/** The names of one program, function or block, and the head of its WebAssembly function. */
export class UnitScope implements Scope {
  readonly module: Module
  readonly output: Output
  readonly usage: Usage = { addressed: new Set(), inLoops: new Set() }
  /** The labels of the loops that are open, innermost last. */
  readonly loops: string[] = []
  loopCount = 0
  readonly #signature: Signature
  readonly #known: Usage | undefined
  readonly #places = new Map<string, (at: Name) => Value>()
  readonly #counters = new Map<object, Bounds | undefined>()
  /** Variables whose value nothing but this function's own code can change. */
  readonly #inLocals = new Set<object>()
  readonly #locals = new Map<string, Machine>()
  readonly #prologue: string[] = []
  #temporaries = 0
  #labels = 0

  /** Without `known`, every variable lies in memory. */
  constructor(signature: Signature, output: Output, known?: Usage) {
    this.module = signature.module
    this.output = output
    this.#signature = signature
    this.#known = known
    for (const variable of [...signature.variables, ...(signature.result ? [signature.result] : [])]) {
      const place = this.#place(variable)
      if (place) this.#places.set(variable.declaration.name.key, place)
    }
  }

  variable(name: Name): Value | undefined {
    const value = this.#places.get(name.key)?.(name) ?? this.#global(name)
    if (!value?.variable) return value
    if (this.loops.length > 0) this.usage.inLoops.add(value.variable)
    if (!this.#counters.has(value.variable)) return value
    return {
      ...value,
      bounds: this.#counters.get(value.variable),
      fixed: 'a FOR loop counts with it; use WHILE or EXIT',
    }
  }

  variableNames(): string[] {
    return this.#signature.variables.map(({ declaration }) => declaration.name.text)
  }

  evaluate(expression: Expression, hint?: Type): Value {
    return evaluate(this, expression, hint)
  }

  temporary(machine: Machine): string {
    const local = `$${machine}.${this.#temporaries++}`
    this.#locals.set(local, machine)
    return local
  }

  needsAddress({ variable }: Value): void {
    if (variable) this.usage.addressed.add(variable)
  }

  /** Tells the assembler that the code after it comes from this line. */
  lineMark({ line }: Pick<Name, 'line'>): string {
    return this.#signature.fromLibrary ? '\n;;@\n' : `\n;;@ source:${line}:0\n`
  }

  label(): string {
    return `$label${this.#labels++}`
  }

  /** The temporaries that `compile` takes are free again afterwards. */
  statement(compile: () => string): string {
    const before = this.#temporaries
    try {
      return compile()
    } finally {
      this.#temporaries = before
    }
  }

  loop(label: string, compile: () => string): string {
    this.loops.push(label)
    this.loopCount++
    try {
      return compile()
    } finally {
      this.loops.pop()
    }
  }

  /** Within `compile` the counter cannot be changed, so an index that it gives may need no check. */
  counting({ variable = {} }: Value, bounds: Bounds | undefined, compile: () => string): string {
    this.#counters.set(variable, this.#inLocals.has(variable) ? bounds : undefined)
    const code = compile()
    this.#counters.delete(variable)
    return code
  }

  /** The whole function. RETURN branches to `$return`. */
  functionText(name: string, body: string): string {
    const { unit, result } = this.#signature
    const parameters = parametersOf(this.#signature).map(
      (each) =>
        `(param $in.${each.declaration.name.key} ${inSection(each, 'VAR_IN_OUT') ? 'i32' : machineOf(each.type)})`,
    )
    const head = { PROGRAM: [], FUNCTION: parameters, FUNCTION_BLOCK: ['(param $self i32)', ...parameters] }[unit.kind]
    const locals = Array.from(this.#locals, ([local, machine]) => `(local ${local} ${machine})`)
    const [resultType, answer] = result
      ? [`(result ${machineOf(result.type)})`, this.variable(unit.name)?.code]
      : ['', '']
    return `(func ${name} ${head.join(' ')} ${resultType} ${locals.join(' ')}\n${this.#prologue.join('\n')}\n(block $return ${body}) ${answer})`
  }

  #global(name: Name): Value | undefined {
    const global = this.module.global(name.key)
    if (!global) return undefined
    if (isConstant(global.declaration)) return this.#constant(global, name)
    return { ...inMemory(global.type, name, inBlock(global.address)), variable: global }
  }

  #constant(variable: Variable, at: Name): Value {
    return { ...initialValue(this, variable, at), fixed: 'it is a constant' }
  }

  #place(variable: Variable): ((at: Name) => Value) | undefined {
    const { declaration, type } = variable
    const { name, qualifier } = declaration
    const { unit, state } = this.#signature
    if (isConstant(declaration)) return (at) => this.#constant(variable, at)
    if (inSection(variable, 'VAR_EXTERNAL'))
      return qualifier === 'CONSTANT'
        ? (at) => ({ ...(this.#global(at) as Value), fixed: 'it is CONSTANT here' })
        : undefined

    const isPortInput = unit.kind === 'PROGRAM' && inSection(variable, 'VAR_INPUT')
    const fixed =
      qualifier === 'CONSTANT'
        ? 'it is CONSTANT'
        : isPortInput
          ? 'it is an input of the PROGRAM; declare it as VAR_IN_OUT'
          : undefined
    const member = state.members.get(name.key)
    let value: Value
    if (member) value = this.#inState(variable, member.offset)
    else if (inSection(variable, 'VAR_IN_OUT'))
      value = inMemory(type, name, { base: `(local.get $in.${name.key})`, offset: 0 })
    else value = this.#fresh(variable)
    return (at) => ({ ...value, at, fixed, variable })
  }

  #newLocal(variable: Variable, type: Scalar): Value<Scalar> {
    const { name } = variable.declaration
    this.#locals.set(`$${name.key}.value`, type.machine)
    this.#inLocals.add(variable)
    return inLocal(type, name, `$${name.key}.value`)
  }

  #mayLeaveMemory(variable: Variable): boolean {
    return this.#known !== undefined && !this.#known.addressed.has(variable)
  }

  /** What a loop uses is read from a local, and written to both, so that memory is always up to date. */
  #inState(variable: Variable, offset: number): Value {
    const { unit, address, variables } = this.#signature
    const { type, declaration } = variable
    const isBlock = unit.kind === 'FUNCTION_BLOCK'
    const stored = inMemory(
      type,
      declaration.name,
      isBlock ? { base: '(local.get $self)', offset } : inBlock(address + offset),
    )
    if (unit.kind === 'FUNCTION') this.#initialise(variable, stored)
    const mayBeAliased =
      isBlock && inSection(variable, 'VAR_INPUT') && variables.some((each) => inSection(each, 'VAR_IN_OUT'))
    if (
      type.kind !== 'scalar' ||
      mayBeAliased ||
      !this.#mayLeaveMemory(variable) ||
      !this.#known?.inLoops.has(variable)
    )
      return stored
    const local = this.#newLocal(variable, type)
    this.#prologue.push(local.write?.(stored.code) ?? '')
    return { ...local, write: (code) => `${local.write?.(code)} ${stored.write?.(local.code)}` }
  }

  /** A variable that starts anew in each call. */
  #fresh(variable: Variable): Value {
    const { type, declaration } = variable
    const { name } = declaration
    const value =
      type.kind === 'scalar' && this.#mayLeaveMemory(variable)
        ? this.#newLocal(variable, type)
        : inMemory(type, name, inBlock(this.output.reserve(type, name)))
    const given = computed(type, name, `(local.get $in.${name.key})`)
    if (inSection(variable, 'VAR_INPUT')) this.#prologue.push(value.write?.(given.code) ?? assign(this, value, given))
    else this.#initialise(variable, value)
    return value
  }

  #initialise(variable: Variable, value: Value): void {
    const { type, initial } = variable
    const start = (): string => initialValue(this, variable, value.at).code
    if (value.write) this.#prologue.push(value.write(start()))
    else
      this.#prologue.push(
        `(memory.${initial ? 'copy' : 'fill'} ${value.code} ${initial ? start() : i32(0)} ${i32(type.size)})`,
      )
  }
}
