import { maxBlockBytes } from '../../ports/block.ts'
import type { Position } from '../../resources/diagnostic.ts'
import { fail } from '../compile-error.ts'
import type { Declaration, Name, Range, TypeSyntax } from '../syntax/tree.ts'
import { constantInteger, initialOf, writeNumber } from './initial-values.ts'
import type { Scope } from './scope.ts'
import { maxStringLength } from './strings.ts'
import {
  arrayType,
  capacityOf,
  DINT,
  INT,
  isOf,
  plain,
  stringType,
  structType,
  within,
  type Bounds,
  type Initial,
  type Scalar,
  type Type,
} from './types.ts'

const defaultStringLength = 80

export function requireRoom<T extends Type>(type: T, at: Position): T {
  if (type.size > maxBlockBytes) fail(at, `this needs ${type.size} bytes, and a program may have 4 MiB`)
  return type
}

export function requireUnique(names: Name[]): void {
  const seen = new Map<string, Name>()
  for (const name of names) {
    const first = seen.get(name.key)
    if (first)
      fail(name, `"${name.text}" is already declared on line ${first.line}; letter case does not tell names apart`)
    seen.set(name.key, name)
  }
}

function boundsWithin(scope: Scope, { low, high }: Range, type: Scalar): Bounds {
  const bounds: Bounds = [constantInteger(scope, low, 'a bound'), constantInteger(scope, high, 'a bound')]
  if (bounds[0] > bounds[1]) fail(low, `the range ${bounds.join('..')} is empty; put the lower bound first`)
  if (!within(bounds, capacityOf(type))) fail(low, `the range ${bounds.join('..')} does not fit in ${type.name}`)
  return bounds
}

function wholeNumberType(scope: Scope, name: Name): Scalar {
  const type = scope.module.type(name)
  return isOf(type, 'integer', 'bits') ? plain(type) : fail(name, `${name.text} is not an integer type`)
}

function enumType(scope: Scope, syntax: Extract<TypeSyntax, { kind: 'enum' }>, name: string): Scalar {
  requireUnique(syntax.values.map((each) => each.name))
  const base = syntax.base ? wholeNumberType(scope, syntax.base) : INT
  const values = new Map<string, bigint>()
  let value = -1n
  for (const each of syntax.values) {
    value = each.value ? constantInteger(scope, each.value, 'the value') : value + 1n
    if (!within([value, value], capacityOf(base))) fail(each.name, `${value} does not fit in ${base.name}`)
    values.set(each.name.key, value)
  }
  return { ...base, name, family: 'enum', values, initial: writeNumber(base, values.values().next().value ?? 0n) }
}

export function resolveDeclaration<D extends Declaration>(
  scope: Scope,
  declaration: D,
): { declaration: D; type: Type; initial?: Initial } {
  const type = resolveType(scope, declaration.type, declaration.name.text)
  return { declaration, type, initial: initialOf(scope, type, declaration.initial) }
}

/** `name` names a struct or an enumeration that is declared on the spot. */
export function resolveType(scope: Scope, syntax: TypeSyntax, name: string): Type {
  switch (syntax.kind) {
    case 'named':
      return scope.module.type(syntax.name)
    case 'enum':
      return enumType(scope, syntax, name)
    case 'string': {
      const length = syntax.length ? Number(constantInteger(scope, syntax.length, 'a length')) : defaultStringLength
      if (length < 1 || length > maxStringLength) fail(syntax, `a string holds 1 to ${maxStringLength} characters`)
      return stringType(length, syntax.wide)
    }
    case 'subrange': {
      const base = wholeNumberType(scope, syntax.base)
      const subrange = boundsWithin(scope, syntax.range, base)
      return {
        ...base,
        name: `${base.name}(${subrange.join('..')})`,
        subrange,
        initial: writeNumber(base, subrange[0]),
      }
    }
    case 'array':
      return syntax.ranges.reduceRight(
        (element: Type, range) => {
          const [low, high] = boundsWithin(scope, range, DINT)
          if (element.size === 0) fail(syntax, `${element.name} holds nothing, so there is no array of it`)
          return requireRoom(arrayType(Number(low), Number(high - low) + 1, element), syntax)
        },
        resolveType(scope, syntax.element, name),
      )
    case 'struct':
      if (syntax.members.length === 0) fail(syntax, 'a STRUCT needs a member')
      requireUnique(syntax.members.map((member) => member.name))
      return requireRoom(
        structType(
          name,
          syntax.members.map((member) => resolveDeclaration(scope, member)),
        ),
        syntax,
      )
  }
}
