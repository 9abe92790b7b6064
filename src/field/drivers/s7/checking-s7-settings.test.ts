import { expect, test } from 'vitest'
import { channels, deviceMistakes } from '../../../../test/support/device-mistakes.ts'

function mistakes(direction, ...lines) {
  const fields = lines.map((line) => {
    const [, location, type, more = ''] = /^(.*?) : ([^;]*);?(.*)/.exec(line)
    return `location: '${location}', type: '${type}', direction: ${direction}, ${more}`
  })
  return deviceMistakes(`s7: { host: cpu }, ${channels(...fields)}`)
}

test('locations are accepted as engineers write them', async () => {
  const bits = ['DB1.DBX4.0', '%db10.dbx0.7', 'I0.1', 'E 0.1', '%IX0.1', 'q1.0', 'A1.0', 'M10.3', 'V0.1']
  const others = ['DB1.DBB4 : SINT', 'EW64 : INT', '%QD4 : REAL', 'MW 10 : WORD', 'AB0 : CHAR', 'VD100 : TIME']
  const large = [
    'DB1.DBB8 : LREAL',
    'P#DB1.DBX8.0 : LINT',
    '%ML8 : LWORD',
    'DB1.DBB0 : STRING',
    'DB1.DBX0.0 : WSTRING[300]',
  ]
  const arrays = ['DB1.DBW0 : ARRAY[1..2, 1..3] OF INT', 'Q0.4 : ARRAY[0..9] OF BOOL', 'MB0 : ARRAY[0..9] OF REAL']
  const all = [...bits.map((bit) => `${bit} : BOOL`), ...others, ...large, ...arrays, 'IW64 : REAL; rawType: INT']
  expect(await mistakes('input', ...all, 'DB65535.DBB65535 : BYTE')).toBe('')
})

test.each([
  ['DB1,REAL0 : REAL', 'is no S7 location; write it like DB1.DBX4.0'],
  ['T5 : WORD', 'is no S7 location'],
  ['DB0.DBW0 : INT', 'the number of a data block is 1 to 65535'],
  ['DB1.DBX4.8 : BOOL', 'needs a bit from 0 to 7, as in DB1.DBX4.0'],
  ['M10 : INT', 'as in M10.0, or a size, as in MW10'],
  ['MW10.1 : BOOL', 'has both a size and a bit'],
  ['DB1.DBB4 : BOOL', 'BOOL needs the location of a bit; write it like DB1.DBX4.0'],
  ['DB1.DBW4 : REAL', 'REAL takes 32 bits; write DB1.DBD4, or set type or rawType'],
  ['ED4 : REAL; rawType: INT', 'INT takes 16 bits; write EW4'],
  ['DB1.DBD8 : LREAL', 'LREAL is located by its first byte; write DB1.DBB8'],
  ['DB1.DBX8.1 : STRING[4]', 'write DB1.DBB8'],
  ['DB1.DBB0 : STRING[255]', 'at most 254 characters'],
  ['DB1.DBD0 : DATE', 'days since 1990; use the type UINT'],
  ['DB1.DBB0 : ARRAY[0..1] OF DT', 'BCD'],
  ['DB1.DBB0 : ARRAY[0..1, 0..2] OF BOOL', 'one channel for each row'],
  ['DB1.DBW65535 : INT', 'ends beyond byte 65535'],
  ['DB1.DBW99999999999999999999 : INT', 'ends beyond byte 65535'],
  ['MW0 : INT; address: 0', 'address is not for s7'],
])('%s is refused with a remedy', async (line, message) => {
  expect(await mistakes('input', line)).toContain(message)
})

test('a channel needs a location', async () => {
  expect(await deviceMistakes(`s7: { host: cpu }, ${channels('type: INT, direction: input')}`)).toContain(
    'set its location',
  )
})

test.each([
  ['QW0 : INT', 'A1.7 : BOOL', 'A2.0 : BOOL'],
  ['M0.1 : BOOL', '%mx0.1 : BOOL', 'M0.2 : BOOL'],
  ['DB1.DBD0 : REAL', 'VB3 : BYTE', 'DB2.DBB3 : BYTE'],
  ['DB1.DBB0 : STRING[4]', 'DB1.DBB5 : BYTE', 'DB1.DBB6 : BYTE'],
  ['DB1.DBB2 : STRING[4]', 'DB1.DBB2 : BYTE', 'DB1.DBB1 : BYTE'],
  ['M0.0 : ARRAY[0..9] OF BOOL', 'M1.1 : BOOL', 'M1.2 : BOOL'],
])('the output %s overlaps %s, and not %s', async (output, inside, beside) => {
  expect(await mistakes('output', output, inside, beside)).toBe(
    'spec.channels[1]: it overlaps the channel C0; move one of them',
  )
})

test.each([
  ["remoteTsap: '2.0'", 's7.remoteTsap: write a TSAP as two hexadecimal bytes'],
  ["remoteTsap: '02.00', slot: 2", 's7.slot: remoteTsap replaces slot'],
])('the settings %s are refused', async (settings, message) => {
  expect(await deviceMistakes(`s7: { host: cpu, ${settings} }, channels: []`)).toContain(message)
})
