import { afterAll, beforeAll, expect, test } from 'vitest'
import { connections, execute, plcOf, program, task } from '../support/control-project.ts'
import { channels, deviceMistakes } from '../support/device-mistakes.ts'
import { input, ioDevice, output, registersOf } from '../support/field-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { startWitnessDevice, type WitnessDevice } from '../support/witness-device.ts'

let plant: Plant, vent: WitnessDevice, meter: WitnessDevice, heater: WitnessDevice
let plc: ReturnType<typeof plcOf>

const readings = (...paths: string[]) => plc.service().readWithQuality({ paths })
const graded = async (...paths: string[]) =>
  (await readings(...paths)).map(({ value, quality }) => [value, quality.grade])
const heaterFile = (more: object[] = []) =>
  ioDevice('heater', heater, [output('Wanted', 0, { write: 'onChange', safeValue: 5 }), ...more])
const takenByHeater = () =>
  heater.writes.filter((each) => each.address === 0 && each.outcome === 'accepted').map(({ value }) => value)

/** Resolves once the device has been asked this many more times. */
async function exchanges(device: WitnessDevice, count = 5) {
  const asked = () => device.reads.length + device.writes.length
  const before = asked()
  await expect.poll(asked).toBeGreaterThan(before + count)
}

beforeAll(async () => {
  ;[vent, meter, heater] = [await startWitnessDevice(), await startWitnessDevice(), await startWitnessDevice()]
  for (let address = 0; address < 8; address++) registersOf(vent).set(address, 100 + address)
  registersOf(meter).set(0, 230)
  registersOf(meter).set(1, 50)
  const registers = Array.from({ length: 8 }, (_none, at) => input(`R${at}`, at, { qualityPort: `Ok${at}` }))
  const manifests = {
    'plant.yaml':
      ioDevice('vent', vent, registers) +
      ioDevice('meter', meter, [input('Volts', 0), input('Hertz', 1)], { onLinkLoss: 'zero' }) +
      program('main', { Air: 'in UINT', Set: 'in UINT', Wanted: 'out UINT' }, execute('io.Wanted = io.Set + 400')) +
      task('main', { Main: 'main' }) +
      connections('wires', [
        ['vent.R5', 'Main.Air'],
        ['Main.Wanted', 'heater.Wanted'],
      ]),
    'heater.yaml': heaterFile(),
  }
  plant = await startPlant({ manifests })
  plc = plcOf(plant)
})
afterAll(async () => {
  await plant?.stop()
  for (const device of [vent, meter, heater]) await device?.stopListening()
})

test('a refused input is marked and named alone, while its neighbours and the link go on', async () => {
  const answer = vent.refuse({ access: 'read', address: 5 }, 2)
  await expect
    .poll(() => plant.condition('IoDevice', 'vent'))
    .toMatchObject({
      status: 'False',
      reason: 'ChannelUnread',
      message: expect.stringMatching(/vent\.R5 \(.*exception 2/i),
    })
  for (const address of [4, 5, 6]) registersOf(vent).set(address, 200 + address)
  await expect
    .poll(() => graded('vent.R4', 'vent.R5', 'Main.Air', 'vent.R6'))
    .toEqual([
      [204, 'good'],
      [105, 'stale'],
      [105, 'stale'],
      [206, 'good'],
    ])
  expect(await graded('vent.Quality', 'vent.Ok4', 'vent.Ok5')).toEqual([
    [true, 'good'],
    [true, 'good'],
    [false, 'good'],
  ])
  expect((await plant.cli('watch', 'vent.R5', '--once')).stdout).toContain('vent.R5=105 (stale)')

  await plant.save({ 'heater.yaml': heaterFile([input('Spare', 9)]) })
  await plant.ready('IoDevice', 'heater')
  expect(await graded('vent.R5', 'vent.Ok5')).toEqual([
    [105, 'stale'],
    [false, 'good'],
  ])

  answer()
  await expect
    .poll(() => graded('Main.Air', 'vent.Ok5'))
    .toEqual([
      [205, 'good'],
      [true, 'good'],
    ])
  await plant.apply({ 'heater.yaml': heaterFile() })
  expect(vent.reads.at(-1)!.connection).toBe(1)
})

test('once the refusals end, the inputs are read in one request again', async () => {
  await exchanges(vent, 40)
  expect(new Set(vent.reads.slice(-8).map(({ at }) => at)).size).toBe(1)
})

test.for([0, 3, 7])(
  'a unit is not lost because its gateway gives exception 11 for register %i alone',
  async (address) => {
    const ports = Array.from({ length: 8 }, (_none, at) => `vent.Ok${at}`)
    const answer = vent.refuse({ address }, 11)
    await expect.poll(() => plc.read(...ports)).toEqual(ports.map((_port, at) => at !== address))
    answer()
    await expect.poll(() => plc.read(...ports)).not.toContain(false)
    expect(vent.reads.at(-1)!.connection).toBe(1)
  },
)

test('a unit is lost if its gateway gives exception 11 for every register', async () => {
  const answer = vent.refuse({}, 11)
  await expect.poll(() => plant.condition('IoDevice', 'vent')).toMatchObject({ reason: 'LinkLost' })
  answer()
  await plant.ready('IoDevice', 'vent')
})

test('refused inputs follow onLinkLoss, and a device that gives no input at all has no Quality', async () => {
  meter.refuse({ address: 1 }, 4)
  await expect
    .poll(() => graded('meter.Volts', 'meter.Hertz'))
    .toEqual([
      [230, 'good'],
      [0, 'zeroed'],
    ])
  expect(await plc.value('meter.Quality')).toBe(true)
  meter.refuse({}, 4)
  await expect.poll(() => plc.read('meter.Volts', 'meter.Quality')).toEqual([0, false])
  expect((await plant.condition('IoDevice', 'meter')).reason).not.toBe('LinkLost')
  await meter.behave()
  await expect.poll(() => plc.read('meter.Volts', 'meter.Hertz', 'meter.Quality')).toEqual([230, 50, true])
})

test('write: onChange writes each value once, also over an online change and a stop', async () => {
  await plc.write({ 'Main.Set': 50 })
  await expect.poll(takenByHeater).toEqual([5, 400, 450])
  await plant.apply({ 'heater.yaml': heaterFile([output('Fan', 1)]) })
  await exchanges(heater)
  await plc.service().stop({})
  await exchanges(heater)
  expect(takenByHeater()).toEqual([5, 400, 450, 5])
  await plc.service().start({ kind: 'hot' })
  await plant.apply({ 'heater.yaml': heaterFile() })
  await expect.poll(takenByHeater).toEqual([5, 400, 450, 5, 450])
})

test('a device with nothing to write is still watched, and gets its value again when it is back', async () => {
  await heater.stopListening()
  await expect.poll(() => plc.value('heater.Quality')).toBe(false)
  registersOf(heater).set(0, 0)
  await heater.listen()
  await expect.poll(() => registersOf(heater).values(0)).toEqual([450])
})

test.for([
  ['direction: input, write: onChange', 'write: only an output is written'],
  ['direction: output, qualityPort: Ok', 'qualityPort: only an input has a quality port'],
  ['direction: input, qualityPort: Quality', 'there is another port "Quality"'],
  ['direction: input, nodeId: i=85', 'nodeId: nodeId is not for modbusClient'],
])('validate refuses a channel with %s', async ([fields, message]) => {
  const channel = channels(`type: UINT, table: holdingRegister, address: 0, ${fields}`)
  expect(await deviceMistakes(`modbusClient: { host: 127.0.0.1 }, ${channel}`)).toContain(message)
})
