import { describe, expect, test } from 'vitest'
import { temporaryFolder } from '../../test/support/command-line.ts'
import { formatDiagnostic } from '../resources/diagnostic.ts'
import { checkProject } from './check.ts'

const head = (kind: string) => `apiVersion: edgewright.io/v1\nkind: ${kind}\nmetadata: { name: d }\nspec:\n`
const device = (driver: string, ...channels: string[]) =>
  `${head('IoDevice')}  ${driver}\n  channels:\n${channels
    .map((fields, index) => `    - { name: C${index}, direction: input, ${fields} }\n`)
    .join('')}`
const client = 'modbusClient: { host: 127.0.0.1 }'
const at = (table: string, address: number | string) => `type: BOOL, table: ${table}, address: ${address}`

async function check(text: string) {
  const { declared, diagnostics } = await checkProject(['.'], { root: temporaryFolder({ 'a.yaml': text }) })
  return { spec: declared[0].object.spec as any, messages: diagnostics.map(formatDiagnostic) }
}

describe('an integer with a leading zero', () => {
  test('is reported with its place, its value and what to write', async () => {
    expect((await check(device(client, at('holdingRegister', '0012')))).messages).toEqual([
      'a.yaml:7:82: warning: IoDevice/d: spec.channels[0].address: 0012 is read as 10, because a leading zero makes a number octal; write 12, or 10 if you mean that',
    ])
  })

  test.each([
    ['-012', -10, 'write -12, or -10'],
    ['+0_12', 10, 'write 12, or 10'],
    ['!!int "012"', 10, 'write 12, or 10'],
    ['0019', 19, 'write 19'],
    ['007', 7, 'write 7'],
    ['00', 0, 'write 0'],
  ])('such as %s keeps the value %d', async (spelled, value, remedy) => {
    const { spec, messages } = await check(device('simulated: {}', `type: INT, initial: ${spelled}`))
    expect([spec.channels[0].initial, messages]).toEqual([value, [expect.stringContaining(remedy)]])
  })

  test('is found in any kind and in lists, once for an anchor, and not in code', async () => {
    const { messages } = await check(`${head('Program')}  ports:
    - &port
      name: A
      direction: out
      type: ARRAY[0..2] OF INT
      initial: [&ten 012, *ten, 020]
    - { <<: *port, name: B }
  source: |
    export function execute() {} /*
    address: 0012
    */
`)
    expect(messages.map((message) => message.split(' is read')[0])).toEqual([
      'a.yaml:10:22: warning: Program/d: spec.ports[0].initial[0]: 012',
      'a.yaml:10:33: warning: Program/d: spec.ports[0].initial[2]: 020',
    ])
  })

  test('is not seen in other numbers or in text', async () => {
    const numbers = ['0', '-0', '0.5', '00.5', '012e1', '0x0C', '0o12', '0b01', '100']
    const channels = numbers.map((each) => `type: REAL, initial: ${each}`)
    expect((await check(device('simulated: { standsFor: "0012" }', ...channels))).messages).toEqual([])
  })

  test('is not quoted from a Secret', async () => {
    const { messages } = await check('apiVersion: v1\nkind: Secret\nmetadata: { name: s }\nstringData: { pin: 04711 }')
    expect(messages).toEqual(['a.yaml:4:15: error: Secret/s: stringData.pin: must be text; put it in quotes'])
  })
})

describe('a number from a Modbus manual', () => {
  test.each([
    [client, 'holdingRegister', 40_001, 0],
    [client, 'inputRegister', 30_053, 52],
    [client, 'discreteInput', 19_999, 9998],
    ['modbusServer: {}', 'holdingRegister', 40_108, 107],
  ])('under %s in %s %d gets a warning with the address %d', async (driver, table, number, address) => {
    const { spec, messages } = await check(device(driver, at(table, number)))
    expect(messages).toEqual([expect.stringMatching(`warning: .* ${number} looks like .*; write ${address}, or set`)])
    expect(spec.channels[0].address).toBe(number)
  })

  test('is not seen in an address that fits no number of its table', async () => {
    const places = [at('holdingRegister', 40_000), at('holdingRegister', 30_001), at('holdingRegister', 4001)]
    expect((await check(device(client, ...places, at('coil', 10_001)))).messages).toEqual([])
  })

  test.each(['modbusClient: { host: 127.0.0.1, literalAddresses: true }', 'modbusServer: { literalAddresses: true }'])(
    'passes with %s',
    async (driver) => expect((await check(device(driver, at('holdingRegister', 40_072)))).messages).toEqual([]),
  )

  test.each([
    ['holdingRegister', '400001', /error: .*at most 65535 .*table: holdingRegister with address: 0\)$/],
    ['holdingRegister', '365536', /error: .*table: inputRegister with address: 65535\)$/],
    ['holdingRegister', '465537', /error: .*at most 65535$/],
    ['coil', '00017', /warning: .*is read as 15.*table: coil with address: 16\)$/],
    ['holdingRegister', '00017', /if you mean that$/],
  ])('in %s %s is explained where it is reported anyway', async (table, number, message) => {
    expect((await check(device(client, at(table, number)))).messages).toEqual([expect.stringMatching(message)])
  })
})
