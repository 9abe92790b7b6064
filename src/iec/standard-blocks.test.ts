import { expect, test } from 'vitest'
import { loadProgram } from '../../test/support/structured-text.ts'

/** Each character of a signal is one cycle of 10 ms. */
async function trace(type: string, inputs: string, signals: string[], outputs: string[]) {
  const program = await loadProgram(`PROGRAM P
    VAR_INPUT A, B, C, D : BOOL; END_VAR VAR Block : ${type}; Out : ARRAY[0..2] OF LINT; END_VAR
    Block(${inputs});
    ${outputs.map((output, index) => `Out[${index}] := TO_LINT(Block.${output});`).join(' ')}
  END_PROGRAM`)
  const cycles = Array.from(signals[0], (_level, cycle) => {
    return program.run(Object.fromEntries(signals.map((signal, index) => ['ABCD'[index], signal[cycle]]))).Out
  })
  return outputs.map((_output, index) => cycles.map((values) => values[index]).join(''))
}

const timer = 'IN := A, PT := T#30ms'

test.each([
  ['TON', timer, ['01101111101'], ['Q', 'ET / 10'], ['00000001100', '00100123300']],
  ['TOF', timer, ['01001000001'], ['Q', 'ET / 10'], ['01111111001', '00010012330']],
  ['TP', timer, ['01010011111'], ['Q', 'ET / 10'], ['01110011100', '00120001233']],
  ['TON', 'IN := A, PT := T#0s', ['0110'], ['Q'], ['0110']],
  ['TON_LTIME', 'IN := A, PT := LTIME#10ms1ns', ['1111'], ['Q'], ['0011']],
  ['R_TRIG', 'CLK := A', ['110110'], ['Q'], ['100100']],
  ['F_TRIG', 'CLK := A', ['011001'], ['Q'], ['000100']],
  ['SR', 'S1 := A, R := B', ['010010', '000111'], ['Q1'], ['011010']],
  ['RS', 'S := A, R1 := B', ['010010', '000111'], ['Q1'], ['011000']],
  ['CTU', 'CU := A, R := B, PV := 2', ['11010101', '00000001'], ['Q', 'CV'], ['00011110', '11122330']],
  ['CTD_UDINT', 'CD := A, LD := B, PV := 2', ['0101010', '1000000'], ['Q', 'CV'], ['0001111', '2110000']],
  [
    'CTUD',
    'CU := A, CD := B, R := C, LD := D, PV := 2',
    ['10101000', '00001010', '00000001', '00000101'],
    ['QU', 'QD', 'CV'],
    ['00111100', '00000001', '11222210'],
  ],
])('%s(%s)', async (type, inputs, signals, outputs, expected) => {
  expect(await trace(type, inputs, signals, outputs)).toEqual(expected)
})

test('a timer stays on for longer than TIME can count', async () => {
  const program = await loadProgram(`PROGRAM P VAR T : TON; Drops : INT; Was : BOOL; END_VAR
    T(IN := TRUE, PT := T#24d); IF Was AND NOT T.Q THEN Drops := Drops + 1; END_IF; Was := T.Q; END_PROGRAM`)
  program.cycle.fields[0] = 1800
  expect(program.run({}, 48 * 100)).toEqual({ Drops: 0, Was: true })
})
