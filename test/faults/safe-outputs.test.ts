import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { connections, execute, plcOf, program, task } from '../support/control-project.ts'
import { input, ioDevice, output, registersOf } from '../support/field-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { startWitnessDevice, type WitnessDevice } from '../support/witness-device.ts'

const [speed, run, valve, lamp, horn] = [10, 11, 20, 30, 40]
const channels = [
  input('Level', 0),
  output('Speed', speed),
  output('Run', run, { safeValue: 2 }),
  output('Valve', valve, { safeValue: 3 }),
  output('Lamp', lamp, { safeValue: 4 }),
  output('Horn', horn, { safeValue: 5 }),
]
const wires: [string, string][] = [
  ['M.Speed', 'drive.Speed'],
  ['M.Run', 'drive.Run'],
  ['M.Valve', 'drive.Valve'],
  ['E.Horn', 'drive.Horn'],
]
const motor = (version = 0) =>
  program(
    'motor',
    { Speed: 'out UINT', Run: 'out UINT', Valve: 'out UINT', Version: 'out UINT', Trip: 'in BOOL' },
    execute(`if (io.Trip) throw new Error('tripped')
io.Speed = 3000; io.Run = 1; io.Valve = 100; io.Version = ${version}`),
  )

let plant: Plant, drive: WitnessDevice, plc: ReturnType<typeof plcOf>, registers: ReturnType<typeof registersOf>
const status = () => plc.service().status(undefined)
const nodeStatus = async () => (await plant.get('EdgeNode', 'local')).status.plc
const running = () => expect.poll(() => registers.values(speed, run, valve)).toEqual([3000, 1, 100])

beforeAll(async () => {
  drive = await startWitnessDevice()
  registers = registersOf(drive)
  const logic =
    task('main', { M: 'motor' }) + program('horn', { Horn: ['out UINT', { initial: 77 }] }, execute('io.Horn = 99'))
  plant = await startPlant({
    manifests: {
      'drive.yaml': ioDevice('drive', drive, channels, { timeout: '3s' }),
      'motor.yaml': motor(),
      'logic.yaml': logic + task('event', { E: 'horn' }, { userEvent: 'horn' }),
      'wires.yaml': connections('wires', wires),
    },
  })
  plc = plcOf(plant)
})
afterEach(() => drive.behave())
afterAll(async () => {
  await plant?.stop()
  await drive.stopListening()
})

test('an output is safe until its task has computed it', async () => {
  await running()
  expect(registers.history(run, 0).filter((value) => value !== 2)).toEqual([1])
  expect(registers.history(horn, 0)).toEqual([5])
  await plc.service().raise({ event: 'horn' })
  await expect.poll(() => registers.values(horn)).toEqual([99])
})

test('a force beats a write and logic, and leaves nothing behind', async () => {
  await plc.service().force({
    values: [
      { path: 'drive.Lamp', value: 8 },
      { path: 'drive.Valve', value: 9 },
    ],
  })
  await expect.poll(() => registers.values(lamp, valve)).toEqual([8, 9])
  await plc.service().unforce({})
  await expect.poll(() => registers.values(lamp, valve)).toEqual([4, 100])
  await plc.write({ 'drive.Lamp': 6 })
  await plc.service().force({ values: [{ path: 'drive.Lamp', value: 8 }] })
  await expect.poll(() => registers.values(lamp)).toEqual([8])
  await plc.service().unforce({})
  await expect.poll(() => registers.values(lamp)).toEqual([6])
})

describe('an online change', () => {
  test('makes an output safe that loses its wire, and moves no other', async () => {
    const since = performance.now()
    await plant.apply({
      'wires.yaml': connections(
        'wires',
        wires.filter(([, end]) => end !== 'drive.Valve'),
      ),
    })
    await expect.poll(() => registers.values(valve)).toEqual([3])
    await plant.apply({ 'wires.yaml': connections('wires', wires) })
    await running()
    expect([speed, run, lamp, horn].map((address) => registers.history(address, since))).toEqual([
      [3000],
      [1],
      [6],
      [99],
    ])
  })

  test('makes a removed channel safe over the same connection, and moves no other', async () => {
    const [since, { connection }] = [performance.now(), drive.writes.at(-1)!]
    await plant.apply({
      'drive.yaml': ioDevice(
        'drive',
        drive,
        channels.filter(({ name }) => name !== 'Lamp'),
        { timeout: '3s' },
      ),
    })
    await expect.poll(() => registers.values(lamp)).toEqual([4])
    expect([speed, run, horn].map((address) => registers.history(address, since))).toEqual([[3000], [1], [99]])
    expect(drive.writes.at(-1)!.connection).toBe(connection)
  })

  test('moves no output when a task or the device is renamed', async () => {
    const [since, { connection }] = [performance.now(), drive.writes.at(-1)!]
    const [logic, device] = ['logic.yaml', 'drive.yaml'].map((file) => readFileSync(join(plant.folder, file), 'utf8'))
    await plant.apply({ 'logic.yaml': logic.replace('  cycleTime:', '  name: Renamed\n  cycleTime:') })
    expect((await plc.statistics('Renamed')).cycles).toBeGreaterThan(0)
    // Either half alone does not link, so the node gets both together.
    await plant.apply({
      'drive.yaml': device.replace('  modbusClient:', '  name: Other\n  modbusClient:'),
      'wires.yaml': connections(
        'wires',
        wires.map(([start, end]) => [start, end.replace('drive', 'Other')]),
      ),
    })
    expect(await plc.value('Other.Quality')).toBe(true)
    await plant.apply({ 'drive.yaml': device, 'wires.yaml': connections('wires', wires) })
    expect([speed, run, valve, horn].map((address) => registers.history(address, since))).toEqual([
      [3000],
      [1],
      [100],
      [99],
    ])
    expect(drive.writes.at(-1)!.connection).toBe(connection)
  })

  test('keeps a fast task at the field while a slow one finishes its cycle', async () => {
    const slow = program(
      'slow',
      { Ms: 'in DINT' },
      execute('for (const end = Date.now() + io.Ms; Date.now() < end; );'),
    )
    await plant.apply({
      'slow.yaml': slow + task('slow', { S: 'slow' }, { idle: true, esm: 2, watchdogTime: '60s' }),
      'wires.yaml': connections('wires', [
        ...wires.filter(([, end]) => end !== 'drive.Valve'),
        ['M.Version', 'drive.Valve'],
      ]),
    })
    await plc.write({ 'S.Ms': 8000 })
    const { projectHash } = await status()
    await plant.save({ 'motor.yaml': motor(7) })
    await expect.poll(() => registers.values(valve), { interval: 5 }).toEqual([7])
    const [version, meanwhile] = [await plc.value('M.Version'), await status()]
    expect([version, meanwhile.projectHash]).toEqual([7, projectHash])

    const stopping = plc.service().stop({})
    await expect.poll(() => registers.values(speed, run), { interval: 5 }).toEqual([0, 2])
    expect((await stopping).state).toBe('Stopped')
    await plant.save({ 'slow.yaml': null, 'wires.yaml': connections('wires', wires) })
    await plant.ready()
    await plc.service().start({ kind: 'warm' })
    await running()
  })
})

describe('a stop', () => {
  test.each(['refuse', 'ignore', 'closeOn'] as const)(
    'reaches every output, beside one that the device will %s',
    async (misdeed) => {
      await running()
      drive[misdeed]({ access: 'write', address: speed, value: 0 })
      const { code, stderr } = await plant.cli('plc', 'stop')
      expect(registers.values(speed, run, valve)).toEqual([3000, 2, 3])
      expect([code, stderr]).toEqual([
        1,
        expect.stringMatching(/^drive\.Speed has not taken its safe value: .*\nerror: .*1 output may still be on/),
      ])
      await expect.poll(nodeStatus).toMatchObject({ state: 'Stopped', undelivered: [{ channel: 'drive.Speed' }] })
      await expect
        .poll(() => plant.condition('IoDevice', 'drive'))
        .toMatchObject({ status: 'False', message: expect.stringContaining('drive.Speed') })

      await drive.behave()
      await expect.poll(nodeStatus).toEqual({ state: 'Stopped' })
      expect(registers.values(speed)).toEqual([0])
      await plc.service().start({ kind: 'warm' })
    },
  )

  test('is no lost link where a safe value is refused, so the PLC starts again', async () => {
    await running()
    drive.refuse({ access: 'write', address: speed, value: 0 })
    await plc.write({ 'M.Trip': true })
    await expect.poll(status).toMatchObject({
      state: 'Faulted',
      undelivered: [{ channel: 'drive.Speed', cause: expect.stringContaining('exception 3') }],
    })
    await expect.poll(() => registers.values(run, valve)).toEqual([2, 3])
    expect(await plc.value('drive.Quality')).toBe(true)
    expect((await plant.cli('plc', 'start')).code).toBe(0)
    await running()
    await plant.ready()
  })
})

test('a value that the device refuses is named, and the other channels go on', async () => {
  drive.refuse({ access: 'write', address: speed })
  await plc.service().force({ values: [{ path: 'drive.Run', value: 9 }] })
  await expect
    .poll(() => plant.condition('IoDevice', 'drive'))
    .toMatchObject({ reason: 'WriteRefused', message: expect.stringContaining('drive.Speed') })
  expect([registers.values(run), await plc.value('drive.Quality')]).toEqual([[9], true])
  const readings = await plc.service().readWithQuality({ paths: ['drive.Speed', 'drive.Valve'] })
  expect(readings.map(({ quality }) => quality.grade)).toEqual(['undelivered', 'good'])
  await plc.service().unforce({})
})

test('a removed device is owed its safe values over a restart, until they arrive or someone gives up', async () => {
  await running()
  await drive.stopListening()
  await plant.save({ 'wires.yaml': null })
  await plant.save({ 'drive.yaml': null })
  const owed = async () =>
    (await nodeStatus())?.undelivered?.flatMap(({ channel, removed }) => (removed ? [channel] : []))
  await expect.poll(owed).toEqual(['drive.Speed', 'drive.Run', 'drive.Valve'])
  await plant.stop()
  expect(plant.output).toContain('safe values were not delivered before the shutdown')
  await plant.start()
  await expect.poll(async () => (await status()).undelivered?.length).toBe(3)
  await expect
    .poll(() => plant.condition('EdgeNode', 'local', 'OutputsUnsafe'))
    .toMatchObject({ message: expect.stringContaining('plc give-up') })

  expect((await plant.cli('plc', 'give-up', 'other')).code).toBe(1)
  expect((await plant.cli('plc', 'give-up', 'drive.Speed')).stdout).toBe('Gave up on drive.Speed.\n')
  await drive.behave()
  await expect.poll(nodeStatus).toEqual({ state: 'Running' })
  expect(registers.values(speed, run, valve)).toEqual([3000, 2, 3])
})
