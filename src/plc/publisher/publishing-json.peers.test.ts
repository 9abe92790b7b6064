import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { temporaryFolder } from '../../../test/support/command-line.ts'
import { connections, execute, plcOf, program, resource, task } from '../../../test/support/control-project.ts'
import { input, ioDevice, registersOf } from '../../../test/support/field-project.ts'
import { configMap, secret } from '../../../test/support/manifests.ts'
import { Mosquitto, type SeenMessage } from '../../../test/support/mosquitto.ts'
import { type Plant, startPlant } from '../../../test/support/plant.ts'
import { preloading } from '../../../test/support/preloading.ts'
import { figureOf, reachesReason } from '../../../test/support/publishing.ts'
import { Relay } from '../../../test/support/relay.ts'
import { startWitnessDevice, type WitnessDevice } from '../../../test/support/witness-device.ts'
import { notificationArchivesService } from '../../protocol/services/notification-archives.ts'

const root = 'edgewright/default/cloud/local'
let [broker, relay, device, plant, seen]: [Mosquitto?, Relay?, WitnessDevice?, Plant?, SeenMessage[]?] = []
let plc: ReturnType<typeof plcOf>

const ports = {
  Level: 'local LREAL',
  Fine: 'local REAL',
  Flags: 'local WORD',
  Total: 'local ULINT',
  Setpoint: 'local INT',
  Locked: 'local INT',
  Zones: 'local ARRAY[1..3] OF INT',
  Name: 'local STRING',
  Axes: 'local ARRAY[1..2] OF Axis',
  Ratio: 'out LREAL',
  Power: 'in UINT',
  Pulse: 'local BOOL',
}
const source = execute(`io.Ratio = io.Locked / io.Locked
  cycle.alarm('Jam', io.Pulse, { severity: 700, message: 'jammed' })
  io.Pulse = false`)
const types = [{ name: 'Axis', members: [{ name: 'Speed', type: 'INT' }] }]

/** The publishers' thread throws once this file exists. */
const poison = join(temporaryFolder(), 'poison')
const poisonable = preloading(`const fs = require('node:fs')
  const look = () => {
    if (!process.argv[1]?.endsWith('publisher-thread.ts') || !fs.existsSync(${JSON.stringify(poison)})) return
    fs.rmSync(${JSON.stringify(poison)})
    throw new Error('poisoned')
  }
  setInterval(look, 200).unref()`)

const publisher = (spec: object = {}) => ({
  'publisher.yaml': resource('MqttPublisher', 'cloud', {
    url: `mqtt://127.0.0.1:${relay.port}`,
    variables: ['Tank.*', 'meter.Power'],
    writable: ['Tank.Setpoint', 'Tank.Zones', 'Tank.Power'],
    interval: '20ms',
    deadband: 2,
    deadbands: [{ variable: 'Tank.Fine', deadband: 0 }],
    ...spec,
  }),
})

const on = (level: string, from = 0) =>
  seen.slice(from).flatMap(({ topic, text }) => (topic === `${root}/${level}` ? [JSON.parse(text)] : []))
const readings = (name: string, from = 0) =>
  on('values', from).flatMap(({ values, ...message }) => (values[name] ? [{ ...values[name], ...message }] : []))
const latest = (name: string) => readings(name).at(-1)
const figure = (name: string) => figureOf(plant, 'cloud', name)
const folder = () => join(plant.agentDir, 'publishers/cloud')
const storedDrops = () => JSON.parse(readFileSync(join(folder(), 'counts.json'), 'utf8')).content.dropped

/** Sets a port, and waits until the publisher has sampled it. */
async function setUnseen(values: object) {
  const taken = async () => (await figure('buffered_changes')) + (await figure('dropped_changes_total'))
  const before = await taken()
  await plc.write(values)
  await expect.poll(taken).toBeGreaterThan(before)
}

async function command(content: object | string) {
  const from = seen.length
  await broker.publish(`${root}/commands`, typeof content === 'string' ? content : JSON.stringify(content))
  await expect.poll(() => on('replies', from)).toHaveLength(1)
  return on('replies', from)[0]
}

async function cutOff() {
  await expect.poll(() => figure('buffered_changes')).toBe(0)
  relay.set('cut')
  await reachesReason(plant, 'cloud', 'BrokerLost')
}

async function comeBack() {
  const from = seen.length
  relay.set('open')
  await expect.poll(() => on('values', from).at(-1)?.snapshot).toBe(true)
  await plant.ready('MqttPublisher', 'cloud')
  return from
}

beforeAll(async () => {
  ;[broker, device] = await Promise.all([Mosquitto.start(), startWitnessDevice()])
  relay = await Relay.to(broker.port)
  seen = await broker.watch('edgewright/#')
  registersOf(device).set(0, 230)
  plant = await startPlant({
    env: poisonable,
    manifests:
      program('tank', ports, source, { types }) +
      task('main', { Tank: 'tank' }) +
      ioDevice('meter', device, [input('Power', 0)], { onLinkLoss: 'hold' }) +
      connections('wires', [['meter.Power', 'Tank.Power']]),
  })
  plc = plcOf(plant)
})
afterAll(async () => {
  await plant?.stop()
  relay?.close()
  await Promise.all([broker?.stop(), device?.[Symbol.asyncDispose]()])
})

it('starts with its status and every value', async () => {
  await plc.write({ 'Tank.Total': '18446744073709551615', 'Tank.Fine': 0.1, 'Tank.Axes[2].Speed': 7 })
  await plant.apply(publisher())
  await expect.poll(() => on('alarms').at(-1)?.snapshot).toBe(true)

  expect(seen[0]).toMatchObject({ topic: `${root}/status`, text: '{"online":true}', retain: true, qos: 1 })
  const { values, snapshot } = on('values').find((message) => !message.historical)
  expect(snapshot).toBe(true)
  expect(Object.fromEntries(Object.entries<any>(values).map(([name, { value }]) => [name, value]))).toEqual({
    'Tank.Level': 0,
    'Tank.Fine': 0.1,
    'Tank.Flags': 0,
    'Tank.Total': '18446744073709551615',
    'Tank.Setpoint': 0,
    'Tank.Locked': 0,
    'Tank.Zones': [0, 0, 0],
    'Tank.Name': '',
    'Tank.Axes[1].Speed': 0,
    'Tank.Axes[2].Speed': 7,
    'Tank.Ratio': 'NaN',
    'Tank.Power': 230,
    'Tank.Pulse': false,
    'meter.Power': 230,
  })
})

it('measures the deadband from the value that it last sent, and lets no bit of a word slip', async () => {
  const from = seen.length
  for (const [step, level] of [1.5, 2.5, 4, 0.4].entries()) {
    await plc.write({ 'Tank.Level': level, 'Tank.Fine': step + 1, 'Tank.Flags': step + 1, 'Tank.Zones[2]': step + 1 })
    await expect.poll(() => latest('Tank.Fine').value).toBe(step + 1)
  }
  const sent = (name: string) => readings(name, from).map(({ value }) => value)
  expect(sent('Tank.Level')).toEqual([2.5, 0.4])
  expect(sent('Tank.Flags')).toEqual([1, 2, 3, 4])
  expect(sent('Tank.Zones')).toEqual([[0, 3, 0]])
  expect(sent('Tank.Ratio')).toEqual([])
})

it('sends an alarm that lasted one cycle', async () => {
  const from = seen.length
  await plc.write({ 'Tank.Pulse': true })
  await expect
    .poll(() => on('alarms', from).flatMap(({ alarms }) => alarms))
    .toMatchObject([{ id: 'Jam', active: true, severity: 700, message: 'jammed' }, { active: false }])
})

it('sends each change of quality: a force, a lost device and a stopped PLC', async () => {
  const qualities = () => ['meter.Power', 'Tank.Power', 'Tank.Level'].map((name) => latest(name).quality)
  await plc.service().force({ values: [{ path: 'Tank.Level', value: 0.4 }] })
  await expect.poll(qualities).toEqual(['good', 'good', 'forced'])
  await plc.service().unforce({})
  await device.stopListening()
  await expect.poll(qualities).toEqual(['stale', 'stale', 'good'])
  expect(latest('meter.Power')).toMatchObject({ value: 230, sourceTime: expect.stringMatching(/Z$/) })
  await device.listen()
  await plc.service().stop()
  await expect.poll(qualities).toEqual(['good', 'stale', 'stale'])
  await plc.service().start({ kind: 'hot' })
  await expect.poll(qualities).toEqual(['good', 'good', 'good'])
})

it('writes a command, records its author, and shows the value even within the deadband', async () => {
  expect(await command({ id: 'a', values: { 'Tank.Setpoint': 1, 'Tank.Zones[1]': 1 } })).toEqual({
    id: 'a',
    accepted: true,
  })
  expect([latest('Tank.Setpoint').value, latest('Tank.Zones').value]).toEqual([1, [1, 4, 0]])
  const audit = () => plant.service(notificationArchivesService).audit({})
  await expect
    .poll(async () => (await audit()).find(({ name }) => name === 'Security.Arp.Plc.Write')?.message)
    .toMatch(/^MqttPublisher\/cloud: Write .*Tank.Setpoint/)

  const from = seen.length
  await command({ refresh: true })
  await expect.poll(() => readings('Tank.Name', from)).toMatchObject([{ snapshot: true }])
})

it('refuses and counts every other command, and writes none of it', async () => {
  await plc.write({ 'Tank.Setpoint': 50 })
  const before = await figure('commands_refused_total')
  const refusals: [object | string, RegExp][] = [
    [{ values: { 'Tank.Setpoint': 2, 'Tank.Locked': 2 } }, /"Tank.Locked" is no port that spec.writable lists/],
    [{ values: { 'Tank.Setpoint': 40_000 } }, /does not fit INT/],
    [{ values: { 'Tank.Setpoint': null } }, /does not fit INT/],
    [{ values: { 'Tank.Power': 1 } }, /it is fed by meter.Power/],
    [{ time: '2020-01-01T00:00:00Z', values: { 'Tank.Setpoint': 2 } }, /maxCommandAge/],
    [{ id: 'a', values: { 'Tank.Setpoint': 1, 'Tank.Zones[1]': 1 } }, /carried out before/],
    [{ 'Tank.Setpoint': 2 }, /write it like/],
    [{ values: Object.fromEntries(Array.from({ length: 1001 }, (_none, at) => [`P${at}`, 0])) }, /at most 1000 values/],
    ['{"values":', /not JSON/],
    [`{"values":{"Tank.Setpoint":${'['.repeat(50_000)}${']'.repeat(50_000)}}}`, /nested/],
    [`{"values":{"Tank.Setpoint":2}}${' '.repeat(3_000_000)}`, /larger than 256 KiB/],
  ]
  for (const [content, error] of refusals)
    expect(await command(content)).toMatchObject({ accepted: false, error: expect.stringMatching(error) })
  // It stays at the broker, and comes again with each connection of the tests below.
  await broker.publish(`${root}/commands`, '{"values":{"Tank.Setpoint":3}}', { retain: true })
  await expect.poll(() => figure('commands_refused_total')).toBe(before + refusals.length + 1)
  expect(await plc.read('Tank.Setpoint', 'Tank.Locked')).toEqual([50, 0])
})

it('takes a port off the writable list although the publisher is held by a mistake', async () => {
  const path = '/apis/edgewright.io/v1/namespaces/default/mqttpublishers/cloud'
  const patch = (spec: object) =>
    plant.api(path, { method: 'PATCH', json: { spec }, headers: { 'content-type': 'application/merge-patch+json' } })
  await patch({ variables: ['Tank.Typo'], writable: ['Tank.Zones', 'Tank.Locked'] })
  await reachesReason(plant, 'cloud', 'UnknownPort')
  await expect.poll(async () => (await command({ values: { 'Tank.Setpoint': 50 } })).accepted).toBe(false)
  expect((await command({ values: { 'Tank.Locked': 1 } })).accepted).toBe(false)
  expect((await command({ values: { 'Tank.Zones[3]': 9 } })).accepted).toBe(true)
  await plant.apply(publisher({ timeout: '3s' }))
})

it('refuses the commands that come too fast, and then takes commands again', async () => {
  const counts = () => Promise.all([figure('commands_written_total'), figure('commands_refused_total')])
  const [written, refused] = await counts()
  const began = performance.now()
  await broker.publish(`${root}/commands`, Array(400).fill('{"values":{"Tank.Setpoint":50}}'))
  await expect.poll(async () => (await counts()).reduce((sum, each) => sum + each)).toBe(written + refused + 400)
  const taken = (await figure('commands_written_total')) - written
  expect(taken).toBeGreaterThan(50)
  expect(taken).toBeLessThanOrEqual(101 + (performance.now() - began) / 50)

  const sendAgain = () => broker.publish(`${root}/commands`, '{"id":"calm","values":{"Tank.Setpoint":50}}')
  await expect.poll(() => sendAgain().then(() => on('replies'))).toContainEqual({ id: 'calm', accepted: true })
})

it('buffers through an outage, a change of its spec and a kill, and then delivers in order', async () => {
  await cutOff()
  await expect.poll(() => on('status').at(-1)).toEqual({ online: false })
  const began = new Date().toISOString()
  for (const value of [11, 12]) await setUnseen({ 'Tank.Fine': value })
  await plant.save(publisher({ timeout: '4s' }))
  expect(await reachesReason(plant, 'cloud', 'BrokerLost')).toContain(
    `cannot publish to mqtt://127.0.0.1:${relay.port}`,
  )
  await setUnseen({ 'Tank.Fine': 13 })
  const [pid, killedAt] = [await plant.pid('plc'), new Date().toISOString()]
  process.kill(pid, 'SIGKILL')
  await expect.poll(() => plant.pid('plc').catch(() => pid)).not.toBe(pid)
  await expect.poll(() => figure('buffered_changes')).toBeGreaterThan(10)
  await plant.ready('Task')

  const history = readings('Tank.Fine', await comeBack())
  expect(history.slice(0, 3)).toMatchObject([11, 12, 13].map((value) => ({ value, historical: true })))
  const times = [began, ...history.slice(0, 3).map(({ time }) => time), killedAt]
  expect(times).toEqual(times.toSorted((a, b) => a.localeCompare(b)))
  expect(history.at(-1)).toMatchObject({ value: await plc.value('Tank.Fine'), snapshot: true })
  expect(await plc.value('Tank.Setpoint')).not.toBe(3)
  await expect.poll(() => existsSync(join(folder(), 'buffer'))).toBe(false)
})

it('loses nothing that it handed to a broker which had frozen', async () => {
  await expect.poll(() => figure('buffered_changes')).toBe(0)
  broker.freeze()
  for (const value of [21, 22]) await setUnseen({ 'Tank.Fine': value })
  await reachesReason(plant, 'cloud', 'BrokerLost')
  relay.set('cut')
  await broker.restart()
  seen = await broker.watch('edgewright/#')
  expect(readings('Tank.Fine', await comeBack()).map(({ value }) => value)).toEqual([21, 22, 22])
})

it('starts again after its thread has ended, with its buffer, alarms and commands', async () => {
  await cutOff()
  await setUnseen({ 'Tank.Fine': 41 })
  writeFileSync(poison, '')
  await plant.printed(/the thread of the publishers ended.*poisoned/)
  const from = await comeBack()
  expect(readings('Tank.Fine', from)[0]).toMatchObject({ value: 41, historical: true })
  await plc.write({ 'Tank.Pulse': true })
  await expect.poll(() => on('alarms', from).some(({ alarms }) => alarms[0]?.active)).toBe(true)
  expect((await command({ values: { 'Tank.Setpoint': 41 } })).accepted).toBe(true)
})

it('works with a broker that speaks only MQTT 3.1.1', async () => {
  await cutOff()
  await setUnseen({ 'Tank.Fine': 42 })
  // Mosquitto turns down a version 6 as an older broker does version 5.
  const replace = (chunk: Buffer) => Buffer.from(chunk.toString('latin1').replace('MQTT\x05', 'MQTT\x06'), 'latin1')
  relay.tampering = { towards: 'target', replace }
  const logged = broker.log.length
  const from = await comeBack()
  relay.tampering = undefined
  await broker.logged('edgewright_default_local_cloud (p2,', logged)
  expect(readings('Tank.Fine', from)[0]).toMatchObject({ value: 42, historical: true })
  expect((await command({ values: { 'Tank.Setpoint': 42 } })).accepted).toBe(true)
})

it('drops the oldest changes of a full buffer, and counts them', async () => {
  await plant.apply(publisher({ buffer: { maxBytes: 500 } }))
  await cutOff()
  const values = Array.from({ length: 12 }, (_none, index) => 100 + index)
  for (const value of values) await setUnseen({ 'Tank.Fine': value })
  expect(await figure('buffer_bytes')).toBeLessThanOrEqual(500)
  const dropped = await figure('dropped_changes_total')
  expect(dropped).toBeGreaterThan(0)
  await expect.poll(storedDrops).toBe(dropped)

  const history = readings('Tank.Fine', await comeBack()).filter(({ historical }) => historical)
  expect(history.map(({ value }) => value)).toEqual(values.slice(dropped))
  await expect.poll(() => reachesReason(plant, 'cloud', 'ValuesDropped', 'Warning')).toContain(`${dropped} changes`)
})

it('keeps its buffer while it is removed, or puts it in the trash', async () => {
  await plant.apply(publisher())
  await cutOff()
  await setUnseen({ 'Tank.Fine': 31 })
  await plant.apply({ 'publisher.yaml': null })
  await expect.poll(async () => (await plant.fetch('/metrics')).text()).not.toMatch(/^edgewright_publisher_/m)
  await plant.save(publisher({ deletionPolicy: 'Delete' }))
  expect(readings('Tank.Fine', await comeBack())[0]).toMatchObject({ value: 31, historical: true })
  expect(storedDrops()).toBeGreaterThan(0)

  await cutOff()
  await setUnseen({ 'Tank.Fine': 32 })
  await plant.apply({ 'publisher.yaml': null })
  await expect.poll(() => existsSync(join(folder(), 'buffer'))).toBe(false)
  expect((await plant.cli('trash', 'list')).stdout).toContain('MqttPublisher/cloud')
})

it('uses TLS, a certificate and a login from Secrets, and names what the broker refuses', async () => {
  await using strict = await Mosquitto.start({
    tls: { clientCertificates: true },
    passwords: { node: 'hush-hush' },
    acl: 'user node\ntopic readwrite open/#',
  })
  const { authority, client } = strict.certificates
  const stores = { loginSecret: 'login', trustStore: 'trust', identityStore: 'identity' }
  const files = (password: string, topic: string) => ({
    ...publisher({ url: strict.url, topic, ...stores }),
    'secrets.yaml':
      secret('login', { username: 'node', password }) +
      secret('identity', { 'tls.crt': client.cert, 'tls.key': client.key }) +
      configMap('trust', { 'ca.crt': authority }),
  })
  const message = async () => (await plant.condition('MqttPublisher', 'cloud'))?.message
  await plant.save(files('not-this-one', 'open'))
  await expect.poll(message).toContain('refused the login')
  await plant.save(files('hush-hush', 'closed'))
  await expect.poll(message).toMatch(/not authorized|refused/)
  const statuses = await strict.watch('open/local/status')
  await plant.apply(files('hush-hush', 'open'))
  await plant.apply({ 'publisher.yaml': null })
  await expect.poll(() => statuses.map(({ text }) => JSON.parse(text).online)).toEqual([true, false])
  expect(plant.output).not.toMatch(/hush-hush|not-this-one|TimeoutNegativeWarning/)
})
