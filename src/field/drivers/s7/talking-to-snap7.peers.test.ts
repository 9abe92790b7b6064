import { afterAll, beforeAll, expect, test } from 'vitest'
import { plcOf, resource } from '../../../../test/support/control-project.ts'
import { type Plant, startPlant } from '../../../../test/support/plant.ts'
import { Relay } from '../../../../test/support/relay.ts'
import { Snap7 } from '../../../../test/support/snap7.ts'

const ramp = Array.from({ length: 300 }, (_none, index) => index - 150)

/** Each type with a value, and with the format and arguments by which Python packs it as a CPU would. */
const samples = [
  ['SINT', 'B', -5, `'>b', -5`],
  ['INT', 'W', -300, `'>h', -300`],
  ['UDINT', 'D', 4_000_000_000, `'>I', 4000000000`],
  ['REAL', 'D', 1.5, `'>f', 1.5`],
  ['LREAL', 'B', 0.1, `'>d', 0.1`],
  ['LINT', 'B', -(2n ** 62n) - 1n, `'>q', -2**62 - 1`],
  ['STRING[8]', 'B', 'Größe', `'>BB8s', 8, 5, 'Größe'.encode('latin1')`],
  ['WSTRING[4]', 'B', 'Ω€', `'>HH8s', 4, 2, 'Ω€'.encode('utf-16-be')`],
  ['ARRAY[0..1] OF STRING[3]', 'B', ['a', 'bcd'], `'>BB3sxBB3s', 3, 1, b'a', 3, 3, b'bcd'`],
  ['ARRAY[0..9] OF BOOL', 'B', ramp.slice(0, 10).map((_each, index) => index % 9 === 0), `'>BB', 1, 2`],
  ['ARRAY[1..300] OF DINT', 'D', ramp, `'>300i', *range(-150, 150)`],
] as const

const sampleChannels = (block, direction) =>
  samples.map(([type, size], index) => {
    return { name: `${direction}${index}`, type, direction, location: `${block}.DB${size}${20 * index}` }
  })

let plant: Plant
let cpu: Snap7
let relay: Relay
const plc = () => plcOf(plant)

beforeAll(async () => {
  cpu = await Snap7.start({ DB1: 6, DB2: 1400, DB3: 1400, DB4: 2, I: 4, Q: 4, M: 4 }, 240)
  relay = await Relay.to(cpu.port)
  const packed = samples.map(
    ([, , , packing], index) => `struct.pack_into(${packing.replace(',', `, memory['DB2'], ${20 * index},`)})`,
  )
  await cpu.python.run([...packed, 'None'].join('\n'))
  // The maximum lengths that the CPU's program declares for the output strings.
  for (const [at, most] of Object.entries({ 120: 8, 141: 4, 160: 3, 166: 3 })) await cpu.set('DB3', Number(at), [most])
  await cpu.set('DB1', 0, [0x40, 0x20, 0, 0, 0b1010_1010])
  await cpu.set('I', 0, [0b10, 0, 0x6c, 0])
  const device = (name, channels, port = cpu.port) =>
    resource('IoDevice', name, {
      s7: { host: '127.0.0.1', port, rack: 0, slot: 1 },
      pollInterval: '50ms',
      timeout: '20s',
      channels,
    })
  const manifests = [
    device('press', [
      { name: 'Force', type: 'REAL', direction: 'input', location: 'DB1.DBD0' },
      { name: 'Release', type: 'BOOL', direction: 'output', location: 'DB1.DBX4.0' },
      { name: 'Guard', type: 'BOOL', direction: 'input', location: 'E0.1' },
      { name: 'Oil', type: 'REAL', direction: 'input', location: '%IW2', rawType: 'INT', scale: 1 / 1024 },
      { name: 'Lamp', type: 'BOOL', direction: 'output', location: 'q1.7', safeValue: true },
      { name: 'Mode', type: 'INT', direction: 'output', location: 'MW2', safeValue: 258 },
    ]),
    device('types', [...sampleChannels('DB2', 'input'), ...sampleChannels('DB3', 'output')]),
    device(
      'recipe',
      [{ name: 'Number', type: 'INT', direction: 'output', location: 'DB4.DBW0', write: 'onChange' }],
      relay.port,
    ),
    device('typos', [
      { name: 'Last', type: 'BYTE', direction: 'input', location: 'DB1.DBB5' },
      { name: 'Beyond', type: 'BYTE', direction: 'input', location: 'DB1.DBB6' },
      { name: 'Missing', type: 'BYTE', direction: 'input', location: 'DB9.DBB0' },
    ]),
  ]
  plant = await startPlant({ manifests: manifests.join(''), ready: false })
  for (const name of ['press', 'types', 'recipe']) await plant.ready('IoDevice', name)
})
afterAll(async () => {
  await plant?.stop()
  relay?.close()
  await cpu?.stop()
})

test('reads data blocks and inputs, and writes outputs and flags', async () => {
  expect(await plc().read('press.Quality', 'press.Force', 'press.Guard', 'press.Oil')).toEqual([true, 2.5, true, 27])
  await expect.poll(() => cpu.get('Q', 0, 4)).toEqual([0, 0x80, 0, 0])
  await expect.poll(() => cpu.get('M', 0, 4)).toEqual([0, 0, 1, 2])
})

test('writes a bit without moving its neighbours', async () => {
  await plc().write({ 'press.Release': true })
  await expect.poll(() => cpu.get('DB1', 4, 1)).toEqual([0b1010_1011])
  await cpu.set('DB1', 4, [0b0101_0100])
  await expect.poll(() => cpu.get('DB1', 4, 1)).toEqual([0b0101_0101])
})

test('reads every kind of type', async () => {
  const paths = samples.map((_sample, index) => `types.input${index}`)
  expect(await plc().read(...paths)).toEqual(samples.map(([, , value]) => value))
})

test('writes every kind of type', async () => {
  await plc().write(Object.fromEntries(samples.map(([, , value], index) => [`types.output${index}`, value])))
  await expect.poll(() => cpu.get('DB3', 0, 1400)).toEqual(await cpu.get('DB2', 0, 1400))
})

test('names the channels that the CPU lacks, and goes on with the others', async () => {
  await expect.poll(() => plant.condition('IoDevice', 'typos')).toMatchObject({ reason: 'ChannelUnread' })
  const { message } = await plant.condition('IoDevice', 'typos')
  expect(message).toMatch(/Beyond \(the location lies beyond the end of DB1.*Missing \(the CPU has no DB9/)
  await cpu.set('DB1', 5, [42])
  await expect.poll(() => plc().read('typos.Quality', 'typos.Last')).toEqual([true, 42])
})

test('writes on change only, and again after the connection was cut', async () => {
  await plc().write({ 'recipe.Number': 7 })
  await expect.poll(() => cpu.get('DB4', 0, 2)).toEqual([0, 7])
  await cpu.set('DB4', 0, [0, 0])
  const sent = relay.bytesSent
  await expect.poll(() => relay.bytesSent).toBeGreaterThan(sent + 100)
  expect(await cpu.get('DB4', 0, 2)).toEqual([0, 0])
  relay.set('open')
  await expect.poll(() => cpu.get('DB4', 0, 2)).toEqual([0, 7])
})
