// What devices allow in a request, and how they lay out their values.
import { afterAll, beforeAll, expect, test } from 'vitest'
import { plcOf, resource } from '../support/control-project.ts'
import { input, ioDevice, output, registersOf } from '../support/field-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { unusedPort } from '../support/unused-port.ts'
import { startWitnessDevice, type WitnessDevice } from '../support/witness-device.ts'

const devices: Record<string, WitnessDevice> = {}
const held = (name: string, address: number, value: unknown, more: object = {}) =>
  output(name, address, { initial: value, safeValue: value, ...more })
const coil = (name: string, address: number) => held(name, address, true, { type: 'BOOL', table: 'coil' })
const bits = [
  held('On', 5, true, { type: 'BOOL', bit: 6 }),
  held('Off', 5, false, { type: 'BOOL', bit: 1 }),
  held('Next', 6, 7),
]
const several = [held('Wide', 0, 0x10002, { type: 'UDINT' }), held('Narrow', 2, 3), coil('A', 0), coil('B', 1)]
const codesOf = (name: string, from = 0) =>
  [...new Set(devices[name].requests.slice(from).map(({ code }) => code))].sort((a, b) => a - b)

/** The registers of 0x0102030405060708 or 0x01020304 in each order. */
const orders = [
  {
    order: { wordOrder: 'highFirst', byteOrder: 'highFirst' },
    long: [0x0102, 0x0304, 0x0506, 0x0708],
    double: [0x0102, 0x0304],
  },
  {
    order: { wordOrder: 'lowFirst', byteOrder: 'highFirst' },
    long: [0x0708, 0x0506, 0x0304, 0x0102],
    double: [0x0304, 0x0102],
  },
  {
    order: { wordOrder: 'highFirst', byteOrder: 'lowFirst' },
    long: [0x0201, 0x0403, 0x0605, 0x0807],
    double: [0x0201, 0x0403],
  },
  { order: {}, long: [0x0807, 0x0605, 0x0403, 0x0201], double: [0x0403, 0x0201] },
]
const texts = [
  { bytes: 'ABCDEF', text: 'ABCDEF' },
  { bytes: 'AB\0xyz', text: 'AB' },
  { bytes: ' A B  ', text: ' A B' },
  { bytes: 'AB\xff\xff\xff\xff', text: 'AB' },
  { bytes: '\xb0C\xb0C\xb0C', text: '?C?C?C' },
  { bytes: 'A\xc3\xa4\0\0\0', text: 'Aä' },
  { bytes: 'BADCFE', text: 'ABCDEF', more: { byteOrder: 'lowFirst' } },
  { bytes: 'ABCDEF', text: 'ABCDE', more: { type: 'STRING[5]' } },
  { bytes: '\0A\x20\xac\0\0', text: 'A€', more: { type: 'WSTRING[3]' } },
]
let plant: Plant, plc: ReturnType<typeof plcOf>

beforeAll(async () => {
  const manifests: string[] = []
  async function add(name: string, client: object, channels: object[]) {
    const device = (devices[name] = await startWitnessDevice())
    manifests.push(
      ioDevice(name, device, channels, { modbusClient: { ...device.address, ...client }, pollInterval: '200ms' }),
    )
    return device
  }
  const simple = await add('simple', {}, several)
  for (const code of [15, 16]) simple.refuse({ code }, 1)
  ;(await add('strict', {}, [coil('A', 0)])).refuse({ code: 5 }, 1)
  const mute = await add('mute', { writeRegisters: 'single', writeCoils: 'single' }, several)
  for (const code of [15, 16]) mute.ignore({ code })
  await add('mask', { otherBits: 'keep' }, bits)
  ;(await add('nomask', { otherBits: 'keep' }, bits)).refuse({ code: 22 }, 1)
  ;(await add('mutemask', { otherBits: 'keep', writeBits: 'readModifyWrite' }, bits)).ignore({ code: 22 })
  await add('clear', { otherBits: 'clear' }, bits)
  for (const name of ['mask', 'nomask', 'mutemask', 'clear']) registersOf(devices[name]).set(5, 0x0a03)
  await add('small', { maxRegisters: 3, maxCoils: 2, pause: '30ms' }, [
    ...[0, 2, 4].map((address) => input(`In${address}`, address, { type: 'UDINT' })),
    ...[10, 11, 12, 13].map((address) => held(`Out${address}`, address, 1)),
    ...[0, 1, 2].map((address) => coil(`Coil${address}`, address)),
  ])
  const ordered = orders.flatMap(({ order }, index) => [
    held(`Long${index}`, 10 * index, '0x0102030405060708', { type: 'ULINT', ...order }),
    held(`Double${index}`, 10 * index + 4, 0x01020304, { type: 'UDINT', ...order }),
    input(`LongBack${index}`, 10 * index, { type: 'ULINT', ...order }),
    input(`DoubleBack${index}`, 10 * index + 4, { type: 'UDINT', ...order }),
  ])
  await add('orders', { wordOrder: 'lowFirst', byteOrder: 'lowFirst' }, [
    ...ordered,
    held('Short', 50, -2, { type: 'INT' }),
  ])
  const labels = await add('labels', { wordOrder: 'lowFirst' }, [
    ...texts.map(({ more }, index) => input(`T${index}`, 3 * index, { type: 'STRING[6]', ...more })),
    output('Batch', 100, { type: 'STRING[6]', initial: 'Aä' }),
  ])
  for (const [index, { bytes }] of texts.entries())
    for (const word of [0, 1, 2])
      registersOf(labels).set(3 * index + word, Buffer.from(bytes, 'latin1').readUInt16BE(2 * word))

  const server = { port: await unusedPort(), byteOrder: 'lowFirst' }
  const text = { type: 'STRING[4]' }
  manifests.push(
    resource('IoDevice', 'server', {
      modbusServer: server,
      timeout: '20s',
      channels: [input('Order', 0, text), held('Count', 10, 0x01020304, { type: 'UDINT', wordOrder: 'lowFirst' })],
    }),
    resource('IoDevice', 'scada', {
      modbusClient: { host: '127.0.0.1', port: server.port },
      pollInterval: '200ms',
      timeout: '20s',
      channels: [held('Order', 0, 'BADC', text), input('Count', 10, { type: 'UDINT' })],
    }),
  )
  plant = await startPlant({ manifests: manifests.join('') })
  plc = plcOf(plant)
})
afterAll(async () => {
  await plant?.stop()
  await Promise.all(Object.values(devices).map((device) => device.stopListening()))
})

test.for(['simple', 'mute'])('a %s device is written with the functions 5 and 6', async (name) => {
  await expect
    .poll(() => [...registersOf(devices[name]).values(0, 1, 2), devices[name].value('coil', 1)])
    .toEqual([1, 2, 3, 1])
  const from = devices[name].requests.length
  await expect.poll(() => devices[name].requests.length).toBeGreaterThan(from + 10)
  expect(codesOf(name, from)).toEqual([5, 6])
})

test('a device without function 5 gets its coil with function 15', async () => {
  await expect.poll(() => devices.strict.value('coil', 0)).toBe(1)
})

test.for([
  ['mask', 0x0a41, [16, 22]],
  ['nomask', 0x0a41, [3, 16, 22]],
  ['mutemask', 0x0a41, [3, 16]],
  ['clear', 0x0040, [16]],
] as const)('bits are written to the device %s', async ([name, register, codes]) => {
  await expect.poll(() => registersOf(devices[name]).values(5, 6)).toEqual([register, 7])
  expect([registersOf(devices[name]).history(5, 0), codesOf(name)]).toEqual([[register], codes])
})

test('requests keep to their limits without splitting a value, and pause in between', async () => {
  const { requests } = devices.small
  await expect.poll(() => requests.length).toBeGreaterThan(14)
  expect(new Set(requests.map(({ code, address, values }) => `${code}: ${address}+${values.length}`))).toEqual(
    new Set(['15: 0+2', '5: 2+1', '16: 10+3', '16: 13+1', '3: 0+2', '3: 2+2', '3: 4+2']),
  )
  expect(Math.min(...requests.slice(1).map(({ at }, index) => at - requests[index].at))).toBeGreaterThanOrEqual(30)
})

test("values travel in all four orders, and a channel's order goes before the device's", async () => {
  for (const [index, { long, double }] of orders.entries()) {
    await expect
      .poll(() => plc.read(`orders.LongBack${index}`, `orders.DoubleBack${index}`))
      .toEqual([0x0102030405060708n, 0x01020304])
    expect(registersOf(devices.orders).values(...[0, 1, 2, 3, 4, 5].map((word) => 10 * index + word))).toEqual([
      ...long,
      ...double,
    ])
  }
  expect(registersOf(devices.orders).values(50)).toEqual([0xfeff])
})

test('text is read without its padding, and written with NUL after it', async () => {
  await expect
    .poll(() => plc.read(...texts.map((_each, index) => `labels.T${index}`)))
    .toEqual(texts.map(({ text }) => text))
  await expect.poll(() => registersOf(devices.labels).values(100, 101, 102)).toEqual([0x41c3, 0xa400, 0])
  expect(devices.labels.writes.some(({ address }) => address > 102)).toBe(false)
})

test('the server has strings and byte orders too', async () => {
  await expect.poll(() => plc.read('server.Order', 'scada.Count')).toEqual(['ABCD', 0x04030201])
})
