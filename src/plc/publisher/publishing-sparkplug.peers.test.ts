import { afterAll, beforeAll, expect, it } from 'vitest'
import { execute, plcOf, program, resource, task } from '../../../test/support/control-project.ts'
import { Mosquitto } from '../../../test/support/mosquitto.ts'
import { type Plant, startPlant } from '../../../test/support/plant.ts'
import { figureOf, reachesReason, SparkplugHost } from '../../../test/support/publishing.ts'
import { Relay } from '../../../test/support/relay.ts'
import { unusedPort } from '../../../test/support/unused-port.ts'
import { encodePayload, halvesOf } from './sparkplug/payload.ts'

let [broker, relay, host, plant]: [Mosquitto?, Relay?, SparkplugHost?, Plant?] = []
let plc: ReturnType<typeof plcOf>
let deadPort: number

/** The port's type, Sparkplug's, and a value at the edge of both. */
const samples: Record<string, [string, string, unknown]> = {
  Sint: ['SINT', 'INT8', -5],
  Int: ['INT', 'INT16', -300],
  Dint: ['DINT', 'INT32', -2_147_483_648],
  Lint: ['LINT', 'INT64', '-9223372036854775807'],
  Usint: ['USINT', 'UINT8', 255],
  Word: ['WORD', 'UINT16', 65_535],
  Udint: ['UDINT', 'UINT32', 4_000_000_000],
  Ulint: ['ULINT', 'UINT64', '18446744073709551615'],
  Real: ['REAL', 'FLOAT', -1.5],
  Lreal: ['LREAL', 'DOUBLE', 0.1],
  Bool: ['BOOL', 'BOOLEAN', true],
  Text: ['STRING', 'STRING', 'Größe'],
  Ints: ['ARRAY[0..2] OF INT', 'INT16_ARRAY', [-1, 2, -300]],
  Reals: ['ARRAY[0..1] OF LREAL', 'DOUBLE_ARRAY', [0.1, -2]],
  Bits: ['ARRAY[0..8] OF BOOL', 'BOOLEAN_ARRAY', [true, false, false, true, true, false, false, false, true]],
  Texts: ['ARRAY[0..2] OF STRING', 'STRING_ARRAY', ['a', '', 'ü']],
}
const samplePorts = Object.fromEntries(Object.entries(samples).map(([name, [type]]) => [name, `local ${type}`]))
const source = execute(`if (io.Runs) io.Count++\ncycle.alarm('Jam', io.Jammed)`)

const control = (ports: object) => ({
  'control.yaml':
    program('types', samplePorts, execute('')) +
    program('line', { Runs: 'local BOOL', Jammed: 'local BOOL', Count: 'local DINT', ...ports }, source) +
    task('main', { Types: 'types', Line: 'line' }),
})
const publisher = (sparkplug: object = {}) => ({
  'publisher.yaml': resource('MqttPublisher', 'scada', {
    url: `mqtt://127.0.0.1:${relay.port}`,
    sparkplug: { group: 'north', ...sparkplug },
    variables: ['Line.*'],
    writable: ['Types.*'],
    interval: '10ms',
  }),
})

const messages = async (from = 0) => (await host.messages('local')).slice(from)
const mark = async () => (await messages()).length
const ofType = async (type: string, from = 0) => (await messages(from)).filter((each) => each.type === type)
const metrics = async (name: string, from = 0) =>
  (await messages(from)).flatMap((each) => each.metrics.filter((metric) => metric.name === name))
const latest = async (name: string) => (await metrics(name)).at(-1)
const lives = async (from: number) =>
  (await messages(from)).flatMap(({ type, metrics: [first] }) => (type === 'NDATA' ? [] : `${type} ${first.value}`))
const figure = (name: string) => figureOf(plant, 'scada', name)

async function setUnseen(values: object) {
  const before = await figure('buffered_changes')
  await plc.write(values)
  await expect.poll(() => figure('buffered_changes')).toBeGreaterThan(before)
}

beforeAll(async () => {
  broker = await Mosquitto.start()
  ;[relay, host, deadPort] = await Promise.all([
    Relay.to(broker.port),
    SparkplugHost.start(broker.port, 'north'),
    unusedPort(),
  ])
  plant = await startPlant({ manifests: control({ Level: 'local INT', Old: 'local INT' }) })
  plc = plcOf(plant)
})
afterAll(async () => {
  await plant?.stop()
  relay?.close()
  await Promise.all([broker?.stop(), host?.stop()])
})

it("is born under the node's name, with every metric, its alias, its quality and its rights", async () => {
  await plant.apply(publisher())
  await expect.poll(() => lives(0)).toEqual(['NBIRTH 0'])
  const [bdSeq, rebirth, ...others] = (await messages())[0].metrics
  expect(bdSeq).toMatchObject({ name: 'bdSeq', type: 'INT64' })
  expect(rebirth).toMatchObject({ name: 'Node Control/Rebirth', type: 'BOOLEAN', value: false, alias: null })
  expect(new Set(others.map(({ alias }) => alias)).size).toBe(others.length)
  expect(await latest('Line.Level')).toMatchObject({ value: 0, properties: { Quality: 192, readOnly: true } })
  expect(await latest('Types.Int')).toMatchObject({ properties: { readOnly: false } })
  expect(await latest('Alarms/Jam/Active')).toMatchObject({ value: false })
})

it('takes and sends every type as pysparkplug codes it, by name or by alias', async () => {
  const commanded = await Promise.all(
    Object.entries(samples).map(async ([port, [, type, value]], index) => {
      const name = `Types.${port}`
      return { type, value, ...(index % 2 ? { name } : { alias: (await latest(name)).alias }) }
    }),
  )
  await host.command('local', commanded)
  for (const [port, [, type, value]] of Object.entries(samples))
    await expect.poll(() => latest(`Types.${port}`)).toMatchObject({ type, value, isNamed: false, isHistorical: false })
  expect(await plc.read('Types.Sint', 'Types.Lint', 'Types.Bits')).toEqual([-5, -(2n ** 63n) + 1n, samples.Bits[2]])
})

it('takes the other encodings of integers that hosts use', async () => {
  const others = [
    { name: 'Types.Sint', intValue: -7 >>> 0 },
    { name: 'Types.Udint', longValue: halvesOf(4_000_000_001n) },
  ]
  await broker.publish('spBv1.0/north/NCMD/local', encodePayload({ metrics: others }))
  await expect.poll(() => plc.read('Types.Sint', 'Types.Udint')).toEqual([-7, 4_000_000_001])
})

it('refuses commands that are not allowed, do not fit, are old or come again', async () => {
  const int = { name: 'Types.Int', type: 'INT16' }
  const carriedOut = await host.command('local', [{ ...int, value: 1 }])
  await expect.poll(() => plc.value('Types.Int')).toBe(1)
  await plc.write({ 'Types.Int': 2 })

  await host.command('local', [
    { ...int, value: 3 },
    { name: 'Line.Level', type: 'INT16', value: 3 },
  ])
  await host.command('local', [{ ...int, type: 'DOUBLE', value: 3 }])
  await host.command('local', [{ ...int, value: null }])
  await host.command('local', [{ ...int, value: 3, is_historical: true }])
  await host.command('local', [{ alias: 9999, type: 'INT16', value: 3 }])
  await host.command('local', [{ name: 'Types.Ints', type: 'INT16_ARRAY', value: [1] }])
  await host.command('local', [{ ...int, value: 3 }], 3_600_000)
  const tooLarge = encodePayload({ metrics: [{ name: 'Types.Int', intValue: 70_000 }] })
  for (const bytes of [carriedOut, tooLarge, carriedOut.subarray(0, -3), Buffer.alloc(1000, 0x0b)])
    await broker.publish('spBv1.0/north/NCMD/local', bytes)
  await expect.poll(() => figure('commands_refused_total')).toBe(11)
  expect(await plc.read('Types.Int', 'Line.Level')).toEqual([2, 0])
})

it('counts its messages from 0 to 255 and on, and is born again on request with the same bdSeq', async () => {
  const from = await mark()
  await plc.write({ 'Line.Runs': true, 'Line.Jammed': true })
  await expect.poll(async () => (await ofType('NDATA', from)).some(({ seq }) => seq === 0)).toBe(true)
  await plc.write({ 'Line.Runs': false })
  expect(await latest('Alarms/Jam/Active')).toMatchObject({ value: true })
  await host.command('local', [{ name: 'Node Control/Rebirth', type: 'BOOLEAN', value: true }])
  await expect.poll(() => lives(from)).toEqual(['NBIRTH 0'])
})

it('is born again when an online change alters its metrics, and only then', async () => {
  const from = await mark()
  const { alias } = await latest('Line.Count')
  await plant.apply({
    'other.yaml': program('other', { X: 'out INT' }, execute('')) + task('more', { Other: 'other' }),
  })
  const device = {
    modbusClient: { host: '127.0.0.1', port: deadPort },
    channels: [{ name: 'Power', type: 'INT', direction: 'input', table: 'holdingRegister', address: 0 }],
  }
  await plant.save({ 'meter.yaml': resource('IoDevice', 'meter', device) })
  await expect.poll(async () => (await plant.condition('IoDevice', 'meter'))?.reason).toBe('LinkLost')
  expect(await lives(from)).toEqual([])

  await plant.save({ 'publisher.yaml': publisher()['publisher.yaml'].replace('Line.*', 'Line.*\n    - meter.Power') })
  await expect
    .poll(() => latest('meter.Power'))
    .toMatchObject({ value: null, properties: { Quality: 0, QualityDetail: 'noData' } })
  await plant.apply({ ...publisher(), 'meter.yaml': null })
  await plant.apply(control({ Level: 'local DINT', Old: 'local INT' }))
  await expect.poll(() => latest('Line.Level')).toMatchObject({ type: 'INT32' })
  expect(await lives(from)).toEqual(['NBIRTH 0', 'NBIRTH 0', 'NBIRTH 0'])
  expect((await latest('Line.Count')).alias).toBe(alias)
})

it('dies by its will, and delivers history whose metrics have changed since, before the present values', async () => {
  await expect.poll(() => figure('buffered_changes')).toBe(0)
  const from = await mark()
  relay.set('cut')
  await reachesReason(plant, 'scada', 'BrokerLost')
  await setUnseen({ 'Line.Level': 1, 'Line.Old': 5 })
  await setUnseen({ 'Line.Level': 2 })
  await plant.save(control({ Level: 'local LREAL' }))
  await plant.ready('Program', 'line')
  await plc.write({ 'Line.Level': 3.5 })
  const backAt = Date.now()
  relay.set('open')

  await expect.poll(() => lives(from)).toEqual(['NDEATH 0', 'NBIRTH 1', 'NBIRTH 1', 'NBIRTH 1', 'NBIRTH 1'])
  const history = (await metrics('Line.Level', from)).filter(({ isHistorical }) => isHistorical)
  expect(history.slice(0, 2)).toMatchObject([1, 2].map((value) => ({ value, type: 'INT32' })))
  expect(history[1].time).toBeLessThan(backAt)
  expect((await metrics('Line.Old', from)).map(({ value }) => value)).toContain(5)
  await expect.poll(() => latest('Line.Level')).toMatchObject({ type: 'DOUBLE', value: 3.5, isHistorical: false })
  expect((await ofType('NBIRTH')).at(-1).metrics.map(({ name }) => name)).not.toContain('Line.Old')
})

it('publishes only while its primary host is online', async () => {
  const from = await mark()
  const state = (online: boolean, timestamp: number) =>
    broker.publish('spBv1.0/STATE/ignition', JSON.stringify({ online, timestamp }), { retain: true })
  await plant.save(publisher({ primaryHost: 'ignition' }))
  await reachesReason(plant, 'scada', 'PrimaryHostOffline')
  await setUnseen({ 'Line.Level': 7 })
  expect(await lives(from)).toEqual(['NDEATH 1'])

  await state(true, 2000)
  await plant.ready('MqttPublisher')
  await expect
    .poll(async () => (await metrics('Line.Level', from)).map(({ value, isHistorical }) => [value, isHistorical]))
    .toEqual([false, true, false].map((isHistorical) => [7, isHistorical]))
  await state(false, 1000)
  await host.command('local', [{ name: 'Types.Int', type: 'INT16', value: 8 }])
  await expect.poll(async () => (await latest('Types.Int')).value).toBe(8)
  await state(false, 2000)
  await reachesReason(plant, 'scada', 'PrimaryHostOffline')
  await state(true, 3000)
  await expect.poll(() => lives(from)).toEqual(['NDEATH 1', 'NBIRTH 2', 'NDEATH 2', 'NBIRTH 3'])
})

it('dies once at a shutdown, and goes on with the next bdSeq after it', async () => {
  await plant.ready()
  const from = await mark()
  await plant.stop()
  await expect.poll(() => lives(from)).toEqual(['NDEATH 3'])
  await plant.start()
  await expect.poll(async () => [...new Set(await lives(from))]).toEqual(['NDEATH 3', 'NBIRTH 4'])
})
