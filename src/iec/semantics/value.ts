import type { Position } from '../../resources/diagnostic.ts'
import { capacityOf, type Bounds, type Scalar, type StringType, type Type } from './types.ts'

export interface Address {
  /** Code that gives an address; `offset` is added to it. */
  base: string
  offset: number
}

/** A checked expression. All code is WebAssembly text. */
export interface Value<T extends Type = Type> {
  type: T
  at: Position
  /** Gives the number, or for a string, array or struct its address. Narrow integers are kept extended to 32 bits. */
  code: string
  constant?: bigint | number | string
  /** What an integer is known to lie within, which saves a check. */
  bounds?: Bounds
  address?: Address
  /** Code that stores a scalar here. */
  write?: (code: string) => string
  /** Why this cannot be changed; absent for a variable that can. */
  fixed?: string
  /** The declaration, where this is a whole variable. */
  variable?: object
}

export const i32 = (value: number | bigint): string => `(i32.const ${value})`
/** Where the program instance's block begins in the data space. All that it uses lies in that block. */
export const instanceBase = '(global.get $base)'
export const inBlock = (offset: number): Address => ({ base: instanceBase, offset })

export function computed<T extends Type>(type: T, at: Position, code: string): Value<T> {
  return { type, at, code, fixed: 'it is not a variable' }
}

/** Code for a number, cut to the width of the machine. */
export function numberCode({ machine }: Scalar, value: bigint | number): string {
  if (machine[0] === 'i') return `(${machine}.const ${BigInt.asIntN(machine === 'i64' ? 64 : 32, BigInt(value))})`
  const text = Object.is(value, -0) ? '-0' : String(value).replace('Infinity', 'inf').replace('NaN', 'nan')
  return `(${machine}.const ${text})`
}

export function constant(type: Scalar, at: Position, given: bigint | number): Value<Scalar> {
  if (type.family === 'real') {
    const value = type.size === 4 ? Math.fround(Number(given)) : Number(given)
    return { ...computed(type, at, numberCode(type, value)), constant: value }
  }
  const value = type.untyped ? BigInt(given) : BigInt[type.signed ? 'asIntN' : 'asUintN'](type.size * 8, BigInt(given))
  return { ...computed(type, at, numberCode(type, value)), constant: value, bounds: [value, value] }
}

/** Brings the result of a 32-bit operation back to the type's own width. */
export function wrap(type: Scalar, code: string): string {
  if (type.size >= 4) return code
  if (type.signed) return `(i32.extend${type.size * 8}_s ${code})`
  return `(i32.and ${code} ${i32(capacityOf(type)[1])})`
}

export function addressCode({ base, offset }: Address): string {
  return offset === 0 ? base : `(i32.add ${base} ${i32(offset)})`
}

export function inMemory(type: Type, at: Position, address: Address): Value {
  if (type.kind !== 'scalar') return { type, at, address, code: addressCode(address) }
  const bits = type.size < 4 ? String(type.size * 8) : ''
  const operands = `offset=${address.offset} ${address.base}`
  return {
    type,
    at,
    address,
    code: `(${type.machine}.load${bits}${bits && (type.signed ? '_s' : '_u')} ${operands})`,
    write: (code) => `(${type.machine}.store${bits} ${operands} ${code})`,
  }
}

export function inLocal(type: Scalar, at: Position, local: string): Value<Scalar> {
  return { type, at, code: `(local.get ${local})`, write: (code) => `(local.set ${local} ${code})` }
}

/** Code that gives `whenTrue` or `otherwise`, after evaluating both. */
export const select = (condition: string, whenTrue: string, otherwise: string): string =>
  `(select ${whenTrue} ${otherwise} ${condition})`

/** Runs `steps`, and then gives `result`. */
export function after(steps: string, result: Pick<Value, 'type' | 'code'>): string {
  return steps.trim() ? `(block (result ${machineOf(result.type)}) ${steps} ${result.code})` : result.code
}

export const machineOf = (type: Type): Scalar['machine'] => (type.kind === 'scalar' ? type.machine : 'i32')

export function boundsOf(value: Value<Scalar>): Bounds {
  return value.bounds ?? capacityOf(value.type)
}

/** A condition: the integer lies outside these bounds. */
export function isOutside({ type, code }: Value<Scalar>, [from, to]: Bounds): string {
  const [min, max] = capacityOf(type)
  const [low, high] = [from > min ? from : min, to < max ? to : max]
  if (low > high) return i32(1)
  const { machine } = type
  return `(${machine}.gt_u (${machine}.sub ${code} ${numberCode(type, low)}) ${numberCode(type, high - low)})`
}

/** The bytes of a string, without the zero that ends it: UTF-8, or UTF-16 if it is wide. */
export function encodeText(text: string, { wide }: Pick<StringType, 'wide'>): Buffer {
  return Buffer.from(text, wide ? 'utf16le' : 'utf8')
}
