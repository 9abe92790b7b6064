import { conform } from '../semantics/assignment.ts'
import { asInteger, asScalar, coerce, commonType } from '../semantics/conversion.ts'
import { compare, type Comparison } from '../semantics/operators.ts'
import { spill } from '../semantics/spill.ts'
import { asStrings } from '../semantics/strings.ts'
import { BOOL, type Scalar } from '../semantics/types.ts'
import { after, computed, isOutside, machineOf, select, type Value } from '../semantics/value.ts'
import type { FunctionTable, StandardCall, StandardFunction } from './standard-function.ts'

/** The values in one type. */
function alike({ scope, name, hint }: StandardCall, values: Value[]): [Value, ...Value[]] {
  const { type: first } = values[0] as Value
  if (first.kind === 'string') {
    const strings = asStrings(scope, values)
    const { type } = strings.reduce((longest, each) => (each.type.length > longest.type.length ? each : longest))
    return strings.map(({ at, code }) => computed(type, at, code)) as Value[] as [Value]
  }
  const type =
    first.kind === 'scalar'
      ? commonType(
          values.map((value) => asScalar(value, name)),
          hint,
          name,
        )
      : first
  return values.map((value) => conform(scope, value, type)) as [Value]
}

function extreme(call: StandardCall, operator: '<' | '>', values: Value[]): Value {
  const { scope, at } = call
  return alike(call, values).reduce((best, next) => {
    const [[setBest, a], [setNext, b]] = [spill(scope, best), spill(scope, next)]
    const code = select(compare(scope, operator, b, a, at).code, b.code, a.code)
    return computed(a.type, at, after(`${setBest} ${setNext}`, { type: a.type, code }))
  })
}

/** True where each input compares so with the next. */
function comparison(operator: Comparison): StandardFunction {
  function compile(call: StandardCall, ...inputs: Value[]): Value {
    const { scope, at } = call
    const spilled = alike({ ...call, hint: undefined }, inputs).map((value) => spill(scope, value))
    const tests = spilled
      .slice(1)
      .map(([, right], index) => compare(scope, operator, spilled[index]?.[1] as Value, right, at).code)
    const code = tests.reduce((all, next) => `(i32.and ${all} ${next})`)
    return computed(BOOL, at, after(spilled.map(([setup]) => setup).join(' '), { type: BOOL, code }))
  }
  return { inputs: 'IN1 IN2', extensible: operator !== '<>', changesType: true, compile }
}

const either = (condition: string, whenTrue: Value, otherwise: string): string =>
  `(if (result ${machineOf(whenTrue.type)}) ${condition} (then ${whenTrue.code}) (else ${otherwise}))`

function multiplex(call: StandardCall, key: Value, ...inputs: Value[]): Value {
  const { scope, at } = call
  const [setup, index]: [string, Value<Scalar>] = spill(scope, asInteger(key, 'K'))
  const choices = alike(call, inputs)
  const code = choices.reduceRight(
    (rest, choice, position) =>
      either(`(i32.eqz ${isOutside(index, [BigInt(position), BigInt(position)])})`, choice, rest),
    scope.output.fault(`K of MUX is outside 0..${inputs.length - 1}`, at),
  )
  const { type } = choices[0]
  return computed(type, at, after(setup, { type, code }))
}

export const selectionFunctions: FunctionTable = {
  SEL: {
    inputs: 'G IN0 IN1',
    compile(call, gate, ...inputs) {
      const [otherwise, whenTrue = otherwise] = alike(call, inputs)
      return computed(whenTrue.type, call.at, either(coerce(call.scope, gate, BOOL).code, whenTrue, otherwise.code))
    },
  },
  MUX: { inputs: 'K IN0 IN1', extensible: true, compile: multiplex },
  MAX: { inputs: 'IN1 IN2', extensible: true, compile: (call, ...inputs) => extreme(call, '>', inputs) },
  MIN: { inputs: 'IN1 IN2', extensible: true, compile: (call, ...inputs) => extreme(call, '<', inputs) },
  LIMIT: {
    inputs: 'MN IN MX',
    compile(call, ...inputs) {
      const [least, value, most] = alike(call, inputs) as [Value, Value, Value]
      return extreme(call, '<', [extreme(call, '>', [least, value]), most])
    },
  },
  GT: comparison('>'),
  GE: comparison('>='),
  EQ: comparison('='),
  LE: comparison('<='),
  LT: comparison('<'),
  NE: comparison('<>'),
}
