import { expect, test } from 'vitest'
import { parseType } from '../../../ports/type-syntax.ts'
import { Payload } from './read-payload.ts'
import { payloadOf } from './write-payload.ts'

const channel = (type: string, jsonPointer?: string, more = {}) => ({
  name: 'C',
  isOutput: false,
  address: 0,
  raw: parseType(type),
  jsonPointer,
  ...more,
})
const read = (payload, type, pointer?, more?) => new Payload(Buffer.from(payload)).read(channel(type, pointer, more))
const plain = undefined

test.each([
  ['\uFEFF 21.5\r\n', 'REAL', plain, 21.5],
  ['"21.5"', 'LREAL', plain, 21.5],
  ['-21.0', 'INT', plain, -21],
  ['2e3', 'INT', plain, 2000],
  ['0xFF', 'BYTE', plain, 255],
  ['0012', 'INT', plain, 12],
  ['18446744073709551615', 'ULINT', plain, 2n ** 64n - 1n],
  ['ON', 'BOOL', plain, true],
  ['False', 'BOOL', plain, false],
  ['0', 'BOOL', plain, false],
  [' {grün} ', 'STRING[7]', plain, '{grün}'],
  ['', 'STRING[7]', plain, ''],
  ['[1, "2"]', 'ARRAY[1..2] OF INT', plain, [1, 2]],
  ['7', 'INT', '', 7],
  ['\uFEFF{"a":{"b":[0," 7 "]}}', 'INT', '/a/b/1', 7],
  ['{"a/b":{"~1":{"":7}}}', 'INT', '/a~1b/~01/', 7],
  ['{"a":"off"}', 'BOOL', '/a', false],
  ['{"a":9007199254740993}', 'LINT', '/a', 2n ** 53n + 1n],
  ['{"a":[1,-9223372036854775808]}', 'ARRAY[0..1] OF LINT', '/a', [1n, -(2n ** 63n)]],
  ['{"a":1e300}', 'LREAL', '/a', 1e300],
  ['{"a":12345678901234567891}', 'STRING[20]', '/a', '12345678901234567891'],
  [`{"a":1,"b":"\\"${'['.repeat(100)}"}`, 'INT', '/a', 1],
])('%j gives a %s at %s', (payload, type, pointer, value) => {
  expect(read(payload, type, pointer)).toEqual({ value })
})

test.each([
  ['is empty', '', 'INT', plain],
  ['is empty', ' ', 'STRING[7]', '/a'],
  ['not a number', 'nan', 'REAL', plain],
  ['not a number', '21,5', 'REAL', plain],
  ['not a number', '{"a":""}', 'INT', '/a'],
  ['not a number', '{"a":true}', 'INT', '/a'],
  ['not a whole number', '21.5', 'INT', plain],
  ['not a whole number', '1.00000000000000000001', 'INT', plain],
  ['outside the range of INT', '32768', 'INT', plain],
  ['outside the range of UINT', '-1', 'UINT', plain],
  ['outside the range of LINT', '{"a":9223372036854775808}', 'LINT', '/a'],
  ['outside the range of REAL', '1e39', 'REAL', plain],
  ['outside the range of LREAL', '{"a":1e999}', 'LREAL', '/a'],
  ['outside the range of DINT', '1e999', 'DINT', plain],
  ['not true, false', '2', 'BOOL', plain],
  ['does not fit STRING[4]', 'grün', 'STRING[4]', plain],
  ['is null', 'null', 'INT', plain],
  ['is null', '{"a":null}', 'STRING[4]', '/a/b'],
  ['is null', '[1,null]', 'ARRAY[0..1] OF INT', plain],
  ['array of 2', '[1]', 'ARRAY[0..1] OF INT', plain],
  ['point jsonPointer', '{"a":1}', 'INT', plain],
  ['no object or array', '5', 'INT', '/a'],
  ['not JSON', '{"a":1', 'INT', '/a'],
  ['nested more than 64', `{"a":1,"b":${'['.repeat(64)}${']'.repeat(64)}}`, 'INT', '/a'],
  ['larger than 256 KiB', '1'.padEnd(256 * 1024 + 1), 'INT', plain],
  ['UTF-8', [0x31, 0xff], 'STRING[4]', plain],
])('an input is marked with "%s"', (cause, payload, type, pointer) => {
  expect(read(payload, type, pointer)).toEqual({ cause: expect.stringContaining(cause) })
})

test.each(['/c', '/constructor', '/__proto__', '/a/length', '/a/1', '/a/00', '/a/-'])('%s is left out', (pointer) => {
  expect(read('{"a":[1]}', 'INT', pointer)).toBeUndefined()
})

test('the texts of a BOOL go before the usual ones', () => {
  const texts = { trueText: 'Open', falseText: '1' }
  expect(['OPEN', '1'].map((text) => read(text, 'BOOL', plain, texts))).toEqual([{ value: true }, { value: false }])
})

test.each([
  ['0.1', [[channel('REAL'), Math.fround(0.1)]]],
  ['33.333332', [[channel('REAL'), 100 / 3]]],
  ['null', [[channel('LREAL'), NaN]]],
  ['say "hi"', [[channel('STRING[9]'), 'say "hi"']]],
  ['"hi"', [[channel('STRING[9]', ''), 'hi']]],
  ['OFF', [[channel('BOOL', plain, { trueText: 'ON', falseText: 'OFF' }), false]]],
  ['[true,false]', [[channel('ARRAY[0..1] OF BOOL'), [true, false]]]],
  [
    '{"__proto__":{"a/b":9007199254740993},"state":"ON","list":["\\"}",2],"gap":{"1":true}}',
    [
      [channel('LINT', '/__proto__/a~1b'), 2n ** 53n + 1n],
      [channel('BOOL', '/state', { trueText: 'ON', falseText: 'OFF' }), true],
      [channel('INT', '/list/1'), 2],
      [channel('STRING[4]', '/list/0'), '"}'],
      [channel('BOOL', '/gap/1'), true],
    ],
  ],
])('outputs are sent as %s', (payload, members: any) => {
  expect(payloadOf(members)).toBe(payload)
})
