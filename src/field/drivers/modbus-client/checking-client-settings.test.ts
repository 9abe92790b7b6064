import { expect, test } from 'vitest'
import { channels, deviceMistakes, deviceWarnings } from '../../../../test/support/device-mistakes.ts'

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

const register = 'table: holdingRegister, address: 0'
const bitOutput = (bit: number, more = '') => `type: BOOL, direction: output, ${register}, bit: ${bit}, ${more}`
const client = (settings: string, ...fields: string[]) => `modbusClient: { ${settings} }, ${channels(...fields)}`
const serial = (more = '') => `serial: { path: /dev/ttyS1, ${more} }`

test.each([
  ['set exactly one of host and serial', [client('unitId: 1')]],
  ['set exactly one of host and serial', [client(`host: drive, ${serial()}`)]],
  ['a serial line carries only rtu', [client(`${serial()}, framing: tcp`)]],
  ['IoDevice/d0 uses /dev/ttyS1 with 19200 8E1', [client(serial()), client(serial('parity: none'))]],
  ['IoDevice/d0 uses drive:502 with the framing tcp', [client('host: drive'), client('host: Drive, framing: rtu')]],
  ['pause: it must be at most 10s', [client('host: drive, pause: 1m')]],
  ['set otherBits: keep, or remove it', [client('host: drive, writeBits: mask')]],
  ['a broadcast cannot read the other bits', [client(`${serial()}, unitId: 0, otherBits: keep`)]],
  ['unit 0 is a broadcast', [client(`${serial()}, unitId: 0`, `type: INT, direction: input, ${register}`)]],
  [
    'it takes 4 registers, and one request carries at most 3; raise maxRegisters',
    [client('host: drive, maxRegisters: 3', `type: LINT, direction: input, ${register}`)],
  ],
  [
    'it takes 124 registers, and one request carries at most 123; divide the text',
    [client('host: drive', `type: 'STRING[248]', direction: output, ${register}`)],
  ],
  ['give both the same write', [client('host: drive', bitOutput(0), bitOutput(1, 'write: onChange'))]],
  [
    'wordOrder: it is for numbers of 32 or 64 bits',
    [client('host: drive', `type: INT, direction: input, ${register}, wordOrder: lowFirst`)],
  ],
  ['byteOrder: it is for numbers and strings', [client('host: drive', bitOutput(0, 'byteOrder: lowFirst'))]],
])('settings are refused with "%s"', async (message, specs) => {
  expect(await deviceMistakes(...specs)).toContain(message)
})

test('unit 0 can be read over TCP, and a read carries 125 registers', async () => {
  expect(
    await deviceMistakes(client('host: drive, unitId: 0', `type: 'STRING[250]', direction: input, ${register}`)),
  ).toBe('')
})

test('bits that are cleared without a word get a warning', async () => {
  const allBits = Array.from({ length: 16 }, (_none, bit) => bitOutput(bit))
  expect(await deviceWarnings(client('host: drive', bitOutput(3)))).toContain('clears the bits of register 0')
  expect(
    await deviceWarnings(client('host: drive, otherBits: clear', bitOutput(3)), client('host: pump', ...allBits)),
  ).toBe('')
})
