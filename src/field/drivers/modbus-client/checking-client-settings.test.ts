import { expect, test } from 'vitest'
import { channels, deviceMistakes } from '../../../../test/support/device-mistakes.ts'

test.each([
  ['set its address', ['type: INT, direction: input, table: inputRegister']],
  ['set its table', ['type: INT, direction: input, address: 0']],
  ['does not fit the table coil', ['type: INT, direction: input, table: coil, address: 0']],
  ['nobody can write to the table inputRegister', ['type: INT, direction: output, table: inputRegister, address: 0']],
  ['past address 65535', ['type: DINT, direction: input, table: inputRegister, address: 65535']],
  ['bit is for a BOOL within a register', ['type: INT, direction: input, table: inputRegister, address: 0, bit: 1']],
  [
    'overlaps the channel C0',
    [
      'type: DINT, direction: output, table: holdingRegister, address: 0',
      'type: INT, direction: output, table: holdingRegister, address: 1',
    ],
  ],
  ['scale cannot be 0', ['type: REAL, scale: 0, direction: input, table: inputRegister, address: 0']],
  ['only an output has a safe value', ['type: INT, safeValue: 1, direction: input, table: inputRegister, address: 0']],
])('a channel is refused with "%s"', async (message, fields) => {
  expect(await deviceMistakes(`modbusClient: { host: drive }, ${channels(...fields)}`)).toContain(message)
})

test('two inputs may read the same register', async () => {
  const input = 'type: INT, direction: input, table: inputRegister, address: 0'
  expect(await deviceMistakes(`modbusClient: { host: drive }, ${channels(input, input)}`)).toBe('')
})
