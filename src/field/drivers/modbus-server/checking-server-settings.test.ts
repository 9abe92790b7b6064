import { expect, test } from 'vitest'
import { channels, deviceMistakes } from '../../../../test/support/device-mistakes.ts'

const server = (...fields: string[]) => `modbusServer: {}, ${channels(...fields)}`

test('the second server on a port is refused', async () => {
  expect(await deviceMistakes(server(), 'modbusServer: { port: 503 }, channels: []', server())).toBe(
    'spec.modbusServer.port: IoDevice/d0 listens on port 502 too; choose another',
  )
})

test('an input must lie where clients can write', async () => {
  expect(await deviceMistakes(server('type: INT, direction: input, table: inputRegister, address: 0'))).toContain(
    'nobody can write to the table inputRegister',
  )
})

test('an input may not overlap an output', async () => {
  const [input, output] = ['input', 'output'].map(
    (way) => `type: INT, direction: ${way}, table: holdingRegister, address: 0`,
  )
  expect(await deviceMistakes(server(output, input))).toContain('overlaps the channel C0')
})
