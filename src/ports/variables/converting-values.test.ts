import { expect, test } from 'vitest'
import { parseType } from '../type-syntax.ts'
import { sizeOf } from '../types.ts'
import { readValue, viewOf, writeValue } from '../values.ts'
import { changeValues } from './value-change.ts'
import { estimateEffects } from './value-effects.ts'

function declared(text) {
  const type = parseType(text, new Map())
  return { name: 'V', type, retain: true, initial: new Uint8Array(sizeOf(type)), wired: [], isChannel: false }
}

/** One retained variable, whose type changes. */
function variable(text, value) {
  let state = changeValues({ held: new Map(), kept: [] }, [declared(text)], 0)
  const self = {
    set(next) {
      const held = state.held.get('V')
      held.bytes = held.bytes.slice()
      writeValue(held.type, viewOf(held.bytes), 0, next)
      return self
    },
    become(next) {
      state = changeValues(state, [declared(next)], 0)
      const { type, bytes } = state.held.get('V')
      return readValue(type, viewOf(bytes))
    },
  }
  return self.set(value)
}

test.each([
  ['INT', -5, 'LINT', -5n],
  ['DINT', 255, 'BYTE', 255],
  ['ULINT', 2n ** 63n - 1n, 'LINT', 2n ** 63n - 1n],
  ['DINT', 2 ** 24, 'REAL', 2 ** 24],
  ['LREAL', -3, 'SINT', -3],
  ['LREAL', 0.5, 'REAL', 0.5],
  ['BOOL', true, 'INT', 1],
  ['TIME', '2s', 'LTIME', 2_000_000_000n],
  ['DATE', 86_400, 'LDT', 86_400n * 10n ** 9n],
  ['STRING[80]', 'Grüße', 'WSTRING[5]', 'Grüße'],
  ['ARRAY[1..2] OF INT', [1, 2], 'ARRAY[0..3] OF DINT', [0, 1, 2, 0]],
])('%s %s converts to %s', (from, value, to, expected) => {
  expect(variable(from, value).become(to)).toEqual(expected)
})

test.each([
  ['DINT', 32_768, 'INT', 0],
  ['INT', -1, 'WORD', 0],
  ['ULINT', 2n ** 63n, 'LINT', 0n],
  ['LINT', 2n ** 53n + 1n, 'LREAL', 0],
  ['DINT', 2 ** 24 + 1, 'REAL', 0],
  ['LREAL', 0.1, 'REAL', 0],
  ['REAL', 1.5, 'DINT', 0],
  ['INT', 2, 'BOOL', false],
  ['TIME', 5, 'DINT', 0],
  ['LTIME', 1500n, 'TIME', 0],
  ['DT', 86_401, 'DATE', 0],
  ['WSTRING[5]', 'Grüße', 'STRING[6]', ''],
  ['INT', 7, 'ARRAY[0..0] OF INT', [0]],
])('%s %s does not fit %s, and comes back with its type', (from, value, to, initial) => {
  const subject = variable(from, value)
  expect([subject.become(to), subject.become(from)]).toEqual([initial, value])
})

test('elements come back one by one, beside those that have changed meanwhile', () => {
  const row = variable('ARRAY[1..4] OF INT', [1, 2, 3, 4])
  row.become('ARRAY[1..2] OF INT')
  expect(row.set([10, 20]).become('ARRAY[1..3] OF DINT')).toEqual([10, 20, 3])
  expect(row.set([10, 20, 30]).become('ARRAY[1..4] OF INT')).toEqual([10, 20, 30, 4])
})

test('a value that had to give way is used again only where no running one fits', () => {
  for (const [running, expected] of [
    [100_000, 77],
    [5, 5],
  ]) {
    const total = variable('DINT', 100_000)
    total.become('INT')
    expect(total.set(77).become('DINT')).toBe(100_000)
    expect(total.set(running).become('INT')).toBe(expected)
  }
})

test.each([
  ['INT', 'DINT', 'convert'],
  ['DINT', 'LREAL', 'convert'],
  ['UINT', 'INT', 'may reset'],
  ['SINT', 'ULINT', 'may reset'],
  ['DINT', 'REAL', 'may reset'],
  ['STRING[9]', 'STRING[8]', 'may reset'],
  ['STRING[9]', 'INT', 'reset'],
])('without the running value, %s to %s is judged: %s', (from, to, action) => {
  expect(estimateEffects([declared(from)], [declared(to)]).effects).toMatchObject([{ action }])
})
