import { asInteger, cast } from '../semantics/conversion.ts'
import { callRoutine, spill } from '../semantics/spill.ts'
import { asString, asStrings, join, newString, stringRoutine, type Piece } from '../semantics/strings.ts'
import { DINT, INT, LINT, stringType, type StringType } from '../semantics/types.ts'
import { after, computed, i32, type Value } from '../semantics/value.ts'
import type { FunctionTable, StandardCall, StandardFunction } from './standard-function.ts'

type Text = Value<StringType>

interface Operands {
  texts: Text[]
  text: Text
  other: Text
  /** Code for L, and for P as it is and less 1. None is negative. */
  length: string
  position: string
  before: string
  call: StandardCall
}

/** A function whose result is pieces of its string inputs, which are those that are named IN. */
function piecesOf(inputs: string, pieces: (operands: Operands) => Piece[], extensible = false): StandardFunction {
  function compile(call: StandardCall, ...given: Value[]): Value {
    const { scope, at } = call
    const names = inputs.split(' ')
    const setups: string[] = []
    function once<V extends Value>(value: V): V {
      const [setup, spilled] = spill(scope, value)
      setups.push(setup)
      return spilled as V
    }
    function count(name: string, least = 0): string {
      const value = given[names.indexOf(name)]
      const code = value && callRoutine(scope, at, '__COUNT', cast(asInteger(value, name), LINT).code, i32(least))
      return code ? once(computed(DINT, at, code)).code : ''
    }
    const texts = asStrings(
      scope,
      given.filter((_value, index) => names[index]?.startsWith('IN') ?? true),
    ).map(once)
    const [text, other = text] = texts as [Text, Text?]
    const [length, position] = [count('L'), count('P', names.includes('L') ? 1 : 0)]
    const parts = pieces({ texts, text, other, length, position, before: `(i32.sub ${position} ${i32(1)})`, call })
    const room = texts.reduce((sum, { type }) => sum + type.length, 0)
    const result = newString(scope, stringType(room, text.type.wide), at, (target) => join(scope, target, parts))
    return { ...result, code: after(setups.join(' '), result) }
  }
  return { inputs, extensible, compile }
}

const lengthCode = ({ scope }: StandardCall, text: Text): string => stringRoutine(scope, text, 'LENGTH', text.code)
const rest = ({ text, before, length }: Operands): Piece => ({ text, from: `(i32.add ${before} ${length})` })

export const stringFunctions: FunctionTable = {
  LEN: {
    inputs: 'IN',
    changesType: true,
    compile: (call, input) => computed(INT, call.at, lengthCode(call, asString(call.scope, input))),
  },
  FIND: {
    inputs: 'IN1 IN2',
    changesType: true,
    compile({ scope, at }, ...inputs) {
      const [text, sought] = asStrings(scope, inputs) as [Text, Text]
      return computed(INT, at, stringRoutine(scope, text, 'FIND', text.code, sought.code))
    },
  },
  CONCAT: piecesOf('IN1 IN2', ({ texts }) => texts.map((text) => ({ text })), true),
  LEFT: piecesOf('IN L', ({ text, length }) => [{ text, count: length }]),
  RIGHT: piecesOf('IN L', ({ text, length, call }) => [
    { text, from: `(i32.sub ${lengthCode(call, text)} ${length})` },
  ]),
  MID: piecesOf('IN L P', ({ text, length, before }) => [{ text, from: before, count: length }]),
  INSERT: piecesOf('IN1 IN2 P', ({ text, other, position }) => [
    { text, count: position },
    { text: other },
    { text, from: position },
  ]),
  DELETE: piecesOf('IN L P', (given) => [{ text: given.text, count: given.before }, rest(given)]),
  REPLACE: piecesOf('IN1 IN2 L P', (given) => [
    { text: given.text, count: given.before },
    { text: given.other },
    rest(given),
  ]),
}
