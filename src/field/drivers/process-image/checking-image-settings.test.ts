import { expect, test } from 'vitest'
import { channels, deviceMistakes } from '../../../../test/support/device-mistakes.ts'

test.each([
  ['at most 60000 bytes', 'type: INT, direction: input, address: 59999'],
  ['table is for Modbus', 'type: INT, direction: input, table: inputRegister, address: 0'],
  ['or a byte (0 to 7)', 'type: BOOL, direction: input, address: 0, bit: 8'],
])('a channel is refused with "%s"', async (message, fields) => {
  expect(await deviceMistakes(`processImage: { address: "tcp://bus:1" }, ${channels(fields)}`)).toContain(message)
})

test.each(['bus:1', 'tls://bus:1'])('the address %s is refused', async (address) => {
  expect(await deviceMistakes(`processImage: { address: "${address}" }, channels: []`)).toContain(
    'spec.processImage.address: write it like tcp://',
  )
})
