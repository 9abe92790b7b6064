import { didYouMean } from '../../resources/suggestion.ts'
import { fail } from '../compile-error.ts'
import { refuseIfNotCovered } from '../syntax/cursor.ts'
import type { Name } from '../syntax/tree.ts'
import { asInteger, cast } from './conversion.ts'
import { requireBits } from './operators.ts'
import type { Scope } from './scope.ts'
import { pin, spill } from './spill.ts'
import { bitStrings, BOOL, DINT, within, type Bounds, type Scalar } from './types.ts'
import {
  after,
  boundsOf,
  computed,
  i32,
  inMemory,
  isOutside,
  numberCode,
  wrap,
  type Address,
  type Value,
} from './value.ts'

const addressOf = (value: Value): Address => value.address ?? { base: value.code, offset: 0 }

export function selectMember(of: Value, name: Name): Value {
  const { type } = of
  if (type.kind !== 'struct') fail(name, `${type.name} has no members`)
  const member = type.members.get(name.key)
  if (!member) {
    refuseIfNotCovered(name)
    const known = [...type.members.values()].map(({ declaration }) => declaration.name.text)
    fail(name, `${type.name} has no member "${name.text}"${didYouMean(name.text, known)}`)
  }
  const { base, offset } = addressOf(of)
  const isInner = type.block && member.declaration.section !== 'VAR_INPUT'
  const fixed = of.fixed ?? (isInner ? `only ${type.name} itself sets it` : undefined)
  return { ...inMemory(member.type, of.at, { base, offset: offset + member.offset }), fixed }
}

export function selectElement(scope: Scope, of: Value, given: Value): Value {
  const { type } = of
  if (type.kind !== 'array') fail(given.at, `${type.name} takes no index${type.kind === 'string' ? '; use MID' : ''}`)
  const index = asInteger(given, 'an index')
  const allowed: Bounds = [BigInt(type.low), BigInt(type.low + type.count - 1)]
  const isSafe = within(boundsOf(index), allowed)
  const element = (address: Address): Value => ({ ...inMemory(type.element, of.at, address), fixed: of.fixed })
  const { base, offset } = addressOf(of)
  const { size } = type.element

  if (index.constant !== undefined) {
    if (!isSafe) fail(index.at, `the index ${index.constant} is outside ${allowed.join('..')}`)
    return element({ base, offset: offset + (Number(index.constant) - type.low) * size })
  }
  const [setup, once] = isSafe ? ['', index] : spill(scope, index)
  const check =
    setup &&
    `${setup} (if ${isOutside(once, allowed)} (then ${scope.output.fault(`an index is outside ${allowed.join('..')}`, index.at)}))`
  // Where it can, the lower bound goes into the instruction's offset, which must not be negative.
  const folds = type.low >= 0 && offset >= type.low * size
  const position = after(check, cast(once, DINT))
  const step = `(i32.mul ${folds ? position : `(i32.sub ${position} ${i32(type.low)})`} ${i32(size)})`
  return element({ base: `(i32.add ${base} ${step})`, offset: folds ? offset - type.low * size : offset })
}

/** `x.3`, `x.%B1`: the `index`th group of `width` bits, counted from the lowest. */
export function selectBits(scope: Scope, of: Value, width: number, index: number): Value {
  requireBits(of, 'bit access')
  const whole = of.type as Scalar
  if (whole.untyped) fail(of.at, 'bit access needs a variable')
  const { machine } = whole
  const bits = whole.family === 'bool' ? 1 : whole.size * 8
  if ((index + 1) * width > bits) fail(of.at, `${whole.name} has only ${bits} bits`)
  const type = bitStrings.find(({ size }) => size * 8 === width) ?? BOOL
  const [mask, shift] = [(1n << BigInt(width)) - 1n, BigInt(index * width)]
  const shifted = `(${machine}.and (${machine}.shr_u ${of.code} ${numberCode(whole, shift)}) ${numberCode(whole, mask)})`
  return {
    ...computed(type, of.at, machine === type.machine ? shifted : `(i32.wrap_i64 ${shifted})`),
    fixed: of.fixed ?? (whole.subrange && 'a bit could take it out of its subrange'),
    write(code) {
      const [setBits, fresh] = spill(scope, computed(type, of.at, code))
      const [setAddress, target] = pin(scope, of)
      const kept = `(${machine}.and ${target.code} ${numberCode(whole, ~(mask << shift))})`
      const placed = `(${machine}.shl ${machine === type.machine ? fresh.code : `(i64.extend_i32_u ${fresh.code})`} ${numberCode(whole, shift)})`
      return `${setBits} ${setAddress} ${target.write?.(wrap(whole, `(${machine}.or ${kept} ${placed})`))}`
    },
  }
}
