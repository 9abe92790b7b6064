import type { Position } from '../../resources/diagnostic.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import { fail } from '../compile-error.ts'
import { refuseIfNotCovered } from '../syntax/cursor.ts'
import type { Declaration, Name, Source, Unit, VariableDeclaration } from '../syntax/tree.ts'
import { inSection } from './calls.ts'
import { requireRoom, requireUnique, resolveDeclaration } from './declared-types.ts'
import { evaluate } from './expressions.ts'
import { initialValue, notConstant } from './initial-values.ts'
import type { Module, Output, Scope, Signature, Variable } from './scope.ts'
import { elementary, isSame, structType, type Type } from './types.ts'
import type { Value } from './value.ts'

const maxChain = 64

/** For code that is only checked. */
export const noOutput: Output = {
  link: () => '',
  reserve: () => 0,
  intern: () => 0,
  fault: () => '',
  clock: () => 0,
}

export const isConstant = ({ section, qualifier }: VariableDeclaration): boolean =>
  qualifier === 'CONSTANT' && ['VAR', 'VAR_TEMP', 'VAR_GLOBAL'].includes(section)

const byKey = <T extends { name: Name }>(items: readonly T[]): Map<string, T> =>
  new Map(items.map((item) => [item.name.key, item]))

function checkSection({ kind }: Unit, { section, qualifier, name, initial }: VariableDeclaration): void {
  const lasts = kind !== 'FUNCTION' && section !== 'VAR_TEMP' && (section !== 'VAR_IN_OUT' || kind === 'PROGRAM')
  if (section === 'VAR_GLOBAL' && kind !== 'PROGRAM') fail(name, `VAR_GLOBAL belongs outside the ${kind}`)
  if (qualifier === 'RETAIN' && !lasts) fail(name, `${section} of a ${kind} keeps no value, so it cannot be RETAIN`)
  if (qualifier === 'CONSTANT' && section === 'VAR_OUTPUT') fail(name, 'an output cannot be CONSTANT')
  if (initial && (section === 'VAR_EXTERNAL' || (section === 'VAR_IN_OUT' && kind !== 'PROGRAM')))
    fail(initial, `${section} stands for another variable, so it has no initial value`)
}

/** The types, globals and units of one source. Each is resolved when it is first needed, so their order is free. */
export class Declarations implements Module {
  readonly #types: Map<string, Declaration>
  readonly #globals: Map<string, VariableDeclaration>
  readonly #units: Map<string, Unit>
  readonly #enumsByValue: Map<string, { owner: Name }[]>
  readonly #reserve: (type: Type, at: Position) => number
  readonly #library: Declarations | undefined
  readonly #resolved = new Map<object, unknown>()
  readonly #pending = new Set<object>()

  /** Without `library`, it is the library. */
  constructor({ types, globals, units }: Source, reserve: Output['reserve'], library?: Declarations) {
    const allGlobals = [
      ...globals,
      ...units.flatMap(({ variables }) => variables.filter(({ section }) => section === 'VAR_GLOBAL')),
    ]
    const names = [...types, ...units].map(({ name }) => name)
    requireUnique(names)
    requireUnique(allGlobals.map(({ name }) => name))
    for (const name of names)
      if (elementary.has(name.key)) fail(name, `${name.key} is a standard type; choose another name`)
    this.#types = byKey(types)
    this.#globals = byKey(allGlobals)
    this.#units = byKey(units)
    this.#reserve = reserve
    this.#library = library
    const values = types.flatMap(({ name: owner, type }) =>
      type.kind === 'enum' ? type.values.map(({ name }) => ({ owner, key: name.key })) : [],
    )
    this.#enumsByValue = Map.groupBy(values, ({ key }) => key)
  }

  /** Checks every declaration, used or not. */
  resolveAll(): { globals: (Variable & { address: number })[]; signatures: Signature[] } {
    for (const { name } of this.#types.values()) this.type(name)
    return {
      globals: [...this.#globals.keys()].flatMap((key) => this.global(key) ?? []),
      signatures: [...this.#units.keys()].flatMap((key) => this.signature({ key }) ?? []),
    }
  }

  type(name: Name): Type {
    const declared = this.#types.get(name.key)
    if (declared) {
      return this.#once(declared, () => {
        const { type, initial } = resolveDeclaration(this.#scope(), declared)
        return { ...type, initial }
      })
    }
    const signature = elementary.has(name.key) ? undefined : this.signature(name)
    const found = elementary.get(name.key) ?? (signature?.unit.kind === 'FUNCTION_BLOCK' && signature.state)
    if (found) return found
    refuseIfNotCovered(name)
    const known = [
      ...elementary.keys(),
      'STRING',
      ...Array.from(this.#types.values(), (each) => each.name.text),
      ...this.unitNames(),
    ]
    return fail(
      name,
      signature
        ? `${name.text} is a ${signature.unit.kind}, not a type`
        : `there is no type "${name.text}"${didYouMean(name.text, known)}`,
    )
  }

  enumsWith({ key }: Name): Type[] {
    return (this.#enumsByValue.get(key) ?? []).map(({ owner }) => this.type(owner))
  }

  global(key: string): (Variable & { address: number }) | undefined {
    const declaration = this.#globals.get(key)
    if (!declaration) return undefined
    return this.#once(declaration, () => {
      const variable = resolveDeclaration(this.#scope(), declaration)
      return { ...variable, address: isConstant(declaration) ? 0 : this.#reserve(variable.type, declaration.name) }
    })
  }

  signature({ key }: Pick<Name, 'key'>): Signature | undefined {
    const unit = this.#units.get(key)
    if (unit) return this.#once(unit, () => this.#signatureOf(unit))
    return key.startsWith('__') ? undefined : this.#library?.signature({ key })
  }

  libraryUnit(key: string): Signature {
    const signature = (this.#library ?? this).signature({ key })
    if (!signature) throw new Error(`the library lacks ${key}`)
    return signature
  }

  unitNames(): string[] {
    const own = Array.from(this.#units.values(), ({ name }) => name.text).filter((name) => !name.startsWith('__'))
    return [...own, ...(this.#library?.unitNames() ?? [])]
  }

  #once<T>(declared: { name: Name }, resolve: () => T): T {
    if (this.#resolved.has(declared)) return this.#resolved.get(declared) as T
    if (this.#pending.has(declared)) fail(declared.name, `${declared.name.text} is declared in terms of itself`)
    if (this.#pending.size >= maxChain)
      fail(declared.name, `declarations build on each other more than ${maxChain} deep`)
    this.#pending.add(declared)
    const result = resolve()
    this.#pending.delete(declared)
    this.#resolved.set(declared, result)
    return result
  }

  #local(declaration: VariableDeclaration, locals: Map<string, VariableDeclaration>): Variable {
    return this.#once(declaration, () => resolveDeclaration(this.#scope(locals), declaration))
  }

  /** Where only constants have a value. */
  #scope(locals = new Map<string, VariableDeclaration>()): Scope {
    const variable = (name: Name): Value | undefined => {
      const local = locals.get(name.key)
      const isLocal = local !== undefined && local.section !== 'VAR_EXTERNAL'
      const declaration = isLocal ? local : this.#globals.get(name.key)
      if (!declaration) return undefined
      if (!isConstant(declaration)) fail(name, notConstant)
      return initialValue(scope, isLocal ? this.#local(local, locals) : (this.global(name.key) as Variable), name)
    }
    const scope: Scope = {
      module: this,
      output: noOutput,
      variable,
      variableNames: () => [...locals.values(), ...this.#globals.values()].map(({ name }) => name.text),
      evaluate: (expression, hint) => evaluate(scope, expression, hint),
      temporary: () => '',
      needsAddress: () => undefined,
    }
    return scope
  }

  #checkExternal({ declaration: { name }, type }: Variable): void {
    const global =
      this.global(name.key) ??
      fail(name, `there is no VAR_GLOBAL "${name.text}" in this source; use a port to reach other programs`)
    if (!isSame(global.type, type)) fail(name, `the global ${name.text} is ${global.type.name}, not ${type.name}`)
  }

  #signatureOf(unit: Unit): Signature {
    const { kind, name } = unit
    for (const declaration of unit.variables) checkSection(unit, declaration)
    requireUnique([...(unit.result ? [name] : []), ...unit.variables.map((each) => each.name)])
    const locals = byKey(unit.variables.filter(({ section }) => section !== 'VAR_GLOBAL'))
    const variables = Array.from(locals.values(), (declaration) => this.#local(declaration, locals))
    for (const variable of variables) if (inSection(variable, 'VAR_EXTERNAL')) this.#checkExternal(variable)
    const result = unit.result && this.#local({ name, type: unit.result, attributes: [], section: 'VAR' }, locals)

    const sections = {
      FUNCTION: [],
      FUNCTION_BLOCK: ['VAR', 'VAR_INPUT'],
      PROGRAM: ['VAR', 'VAR_INPUT', 'VAR_IN_OUT'],
    }[kind]
    const kept = variables.filter((each) => inSection(each, 'VAR_OUTPUT', ...sections) && !isConstant(each.declaration))
    const fromLibrary = !this.#library
    const isBlock = kind === 'FUNCTION_BLOCK'
    const state = requireRoom(structType(name.text, kept, isBlock ? { key: name.key, fromLibrary } : undefined), name)
    return {
      unit,
      variables,
      result,
      state,
      address: isBlock ? 0 : this.#reserve(state, name),
      module: this,
      fromLibrary,
    }
  }
}
