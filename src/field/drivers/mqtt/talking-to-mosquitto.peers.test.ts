import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { plcOf, resource } from '../../../../test/support/control-project.ts'
import { Mosquitto, type SeenMessage } from '../../../../test/support/mosquitto.ts'
import { type Plant, startPlant } from '../../../../test/support/plant.ts'
import { Relay } from '../../../../test/support/relay.ts'
import { stringify } from '../../../../test/support/yaml.ts'
import { plcOversightService } from '../../../protocol/services/plc-oversight.ts'

let broker: Mosquitto, secure: Mosquitto, relay: Relay
let plant: Plant, plc: ReturnType<typeof plcOf>
let published: SeenMessage[]

const input = (name: string, type: string, topic: string, more = {}) => ({
  name,
  type,
  direction: 'input',
  topic,
  ...more,
})
const output = (name: string, topic: string, more = {}) => ({
  name,
  type: 'INT',
  direction: 'output',
  topic,
  initial: 5,
  ...more,
})
const device = (name: string, channels: object[], { mqtt = {}, ...spec }: any = {}) =>
  resource('IoDevice', name, {
    mqtt: { url: broker.url, ...mqtt },
    timeout: '1h',
    pollInterval: '50ms',
    channels,
    ...spec,
  })
const secret = (name: string, stringData: object) =>
  `${stringify({ apiVersion: 'v1', kind: 'Secret', metadata: { name }, stringData })}---\n`

const readings = (...paths: string[]) => plc.service().readWithQuality({ paths })
const graded = async (...paths: string[]) =>
  (await readings(...paths)).map(({ value, quality }) => `${value as string} ${quality.grade}`)
const shows = (path: string, expected: string) => expect.poll(() => graded(path)).toEqual([expected])
const statusOf = async (name: string) => JSON.stringify((await plant.get('IoDevice', name)).status)
const textsOn = (topic: string) => published.filter((each) => each.topic === topic).map(({ text }) => text)
const valuesOn = (topic: string) => textsOn(topic).filter((text, index, all) => text !== all[index - 1])
const viaRelay = () => ({ url: `mqtt://127.0.0.1:${relay.port}` })

async function change(files: Record<string, string | null>, ...names: string[]) {
  await plant.save(files)
  for (const name of names) await plant.ready('IoDevice', name)
}

/** The node has then also read the retained messages. */
async function reconnect(meanwhile?: () => Promise<void>) {
  relay.set('cut')
  await shows('remote.Quality', 'false good')
  await meanwhile?.()
  relay.set('open')
  await shows('remote.Quality', 'true good')
}

beforeAll(async () => {
  broker = await Mosquitto.start({ acl: 'topic readwrite #\ntopic deny denied/#' })
  secure = await Mosquitto.start({ tls: { clientCertificates: true }, passwords: { node: 'example-password' } })
  relay = await Relay.to(broker.port)
  published = await broker.watch('out/#')
  await broker.publish('door', 'ON', { retain: true })
  await broker.publish('setting', '1', { retain: true })
  const weather = [
    input('Outside', 'REAL', 'roof/weather', { jsonPointer: '/celsius' }),
    input('Rain', 'ULINT', 'roof/weather', { jsonPointer: '/rain/drops' }),
    input('Sky', 'STRING[8]', 'roof/sky'),
  ]
  const lamp = [
    output('On', 'out/lamp', { type: 'BOOL', jsonPointer: '/state', initial: true, trueText: 'ON', falseText: 'OFF' }),
    output('Level', 'out/lamp', { jsonPointer: '/light/level', retain: true, qos: 2 }),
  ]
  const manifests =
    device('weather', weather) +
    device('lamp', lamp, { mqtt: { version: 'v3.1.1' } }) +
    device('remote', [input('Door', 'BOOL', 'door'), input('Setting', 'INT', 'setting')], { mqtt: viaRelay() }) +
    device('strict', [input('Door', 'BOOL', 'door')], { mqtt: { retainedInputs: 'ignore' } })
  plant = await startPlant({ manifests })
  plc = plcOf(plant)
})
afterAll(async () => {
  await plant?.stop()
  relay.close()
  await Promise.all([broker.stop(), secure.stop()])
})

describe('inputs', () => {
  test('have no data until their first message, and keep their values over a partial update', async () => {
    expect(await graded('weather.Outside', 'strict.Door')).toEqual(['0 noData', 'false noData'])
    await broker.publish('roof/weather', ['{"celsius":21.5}', '{"rain":{"drops":18446744073709551615}}'])
    await broker.publish('roof/sky', 'cloudy\n')
    await expect
      .poll(() => graded('weather.Outside', 'weather.Rain', 'weather.Sky'))
      .toEqual(['21.5 good', '18446744073709551615 good', 'cloudy good'])
  })

  test.each([
    ['the value is null', '{"celsius":null}'],
    ['the message is larger than 256 KiB', ' '.repeat(3_000_000)],
    ['the message is empty', ''],
  ])('are marked alone while %s', async (cause, payload) => {
    await broker.publish('roof/weather', payload)
    await expect.poll(() => statusOf('weather')).toContain(cause)
    expect(await graded('weather.Outside', 'weather.Sky')).toEqual(['21.5 stale', 'cloudy good'])
    await broker.publish('roof/weather', '{"celsius":21.5,"rain":{"drops":1}}')
    await plant.ready('IoDevice', 'weather')
  })

  test('end up with the last message of a flood', async () => {
    await broker.publish(
      'roof/sky',
      Array.from({ length: 10_000 }, (_none, index) => String(index)),
    )
    await shows('weather.Sky', '9999 good')
  })
})

describe('a retained message', () => {
  test('does not replace a newer one after a reconnect', async () => {
    await shows('remote.Setting', '1 good')
    const from = broker.log.length
    await broker.publish('setting', '2')
    await broker.logged(' 0 setting', from)
    await broker.publish('setting', '3')
    await shows('remote.Setting', '3 good')
    await reconnect()
    expect(await graded('remote.Setting')).toEqual(['3 good'])
  })

  test('brings a change that was made while the node was away', async () => {
    await broker.publish('door', 'OFF', { retain: true })
    await expect.poll(() => graded('remote.Door', 'strict.Door')).toEqual(['false good', 'false good'])
    await reconnect(() => broker.publish('door', 'ON', { retain: true }))
    expect(await graded('remote.Door')).toEqual(['true good'])
  })

  test('runs out after the timeout, and is not made fresh by a reconnect or a move to another device', async () => {
    await broker.publish('once', '4', { retain: true })
    const brief = (name: string, ...channels) => device(name, channels, { mqtt: viaRelay(), timeout: '3s' })
    const level = input('Level', 'INT', 'once')
    await plant.save({ 'brief.yaml': brief('brief', level) + brief('heir') })
    await expect.poll(() => statusOf('brief')).toContain('within the timeout of 3s; raise spec.timeout')
    const grades = new Set()
    const noteGrade = async (path: string) => grades.add((await readings(path))[0].quality.grade)
    await reconnect()
    await expect.poll(async () => (await noteGrade('brief.Level'), statusOf('brief'))).toContain('ChannelUnread')
    await change({ 'brief.yaml': brief('brief') + brief('heir', level) }, 'brief')
    await expect.poll(async () => (await noteGrade('heir.Level'), statusOf('heir'))).toContain('raise spec.timeout')
    expect(grades).not.toContain('good')
    await plant.save({ 'brief.yaml': null })
  })
})

describe('outputs', () => {
  test('of one topic are sent whole, and only on change', async () => {
    await plc.write({ 'lamp.Level': 9 })
    await expect.poll(() => textsOn('out/lamp').at(-1)).toBe('{"state":"ON","light":{"level":9}}')
    expect(textsOn('out/lamp')).toEqual(valuesOn('out/lamp'))
    expect(published.findLast(({ topic }) => topic === 'out/lamp')).toMatchObject({ qos: 2, retain: true })
  })

  test('on a topic that the ACL denies are named, while the others go on', async () => {
    await plant.save({
      'denied.yaml': device('denied', [output('No', 'denied/a', { qos: 0 }), output('Yes', 'out/yes')]),
    })
    await expect.poll(() => statusOf('denied')).toContain('denied.No (the broker refused the message: not authorized')
    await expect.poll(() => textsOn('out/yes').at(-1)).toBe('5')
    await plant.save({ 'denied.yaml': null })
    await expect.poll(() => plant.service(plcOversightService).giveUp({ names: ['denied.No'] })).toEqual(['denied.No'])
  })
})

describe('two devices on one broker', () => {
  const [a, b] = [output('Value', 'out/a'), output('Value', 'out/b')]
  const [x, y, z] = ['x', 'y', 'z'].map((name) => output(name, 'out/document', { jsonPointer: `/${name}` }))
  const heard = input('Heard', 'INT', 'heard')
  const since = (topic: string, value: string) => valuesOn(topic).slice(valuesOn(topic).indexOf(value))

  test('keep their own values when both are renamed', async () => {
    await change({ 'two.yaml': device('one', [a, x, y]) + device('two', [b, heard]) }, 'one', 'two')
    await plc.write({ 'one.Value': 11, 'two.Value': 22 })
    await broker.publish('heard', '7')
    await shows('two.Heard', '7 good')
    await change({ 'two.yaml': device('zulu', [a, x, y]) + device('alfa', [b, heard]) }, 'zulu', 'alfa')
    expect(await graded('zulu.Value', 'alfa.Value', 'alfa.Heard')).toEqual(['11 good', '22 good', '7 good'])
    expect([since('out/a', '11'), since('out/b', '22')]).toEqual([['11'], ['22']])
  })

  test('pass topics to a new device without a safe value or half a document in between', async () => {
    const all = device('zulu', [a]) + device('alfa', [b]) + device('third', [x, y, z, heard])
    await change({ 'two.yaml': all }, 'third')
    await expect.poll(() => since('out/document', '{"x":5,"y":5}').at(-1)).toBe('{"x":5,"y":5,"z":5}')
    for (const text of since('out/document', '{"x":5,"y":5}')) expect(text).toContain('"x":5,"y":5')
    await shows('third.Heard', '7 good')
  })

  test('make only the removed one safe', async () => {
    await change({ 'two.yaml': device('alfa', [b]) + device('third', [x, y, z]) }, 'third')
    await expect.poll(() => since('out/a', '11')).toEqual(['11', '0'])
    expect(since('out/b', '22')).toEqual(['22'])
  })

  test('send the safe values of the old shape before a reshaped message', async () => {
    await change({ 'two.yaml': device('alfa', [b]) + device('third', [output('Plain', 'out/document')]) }, 'third')
    await expect.poll(() => valuesOn('out/document').at(-1)).toBe('5')
    expect(since('out/document', '{"x":5,"y":5,"z":5}')[1]).toBe('{"x":0,"y":0,"z":0}')
  })

  test('leave the driven value last when a device reaches the same broker by another address', async () => {
    await change({ 'two.yaml': device('alfa', [{ ...b, initial: 33 }], { mqtt: viaRelay() }) }, 'alfa')
    await expect.poll(() => since('out/b', '22')).toContain('0')
    await expect.poll(() => textsOn('out/b').at(-1)).toBe('33')
  })

  test('replace a retained value by the safe one, even after retain was turned off', async () => {
    const retainedOn = () => published.filter(({ topic, retain }) => topic === 'out/kept' && retain).at(-1)?.text
    await change({ 'two.yaml': device('kept', [output('Value', 'out/kept', { retain: true })]) }, 'kept')
    await expect.poll(retainedOn).toBe('5')
    await change({ 'two.yaml': device('kept', [output('Value', 'out/kept')]) }, 'kept')
    await plant.save({ 'two.yaml': null })
    await expect.poll(retainedOn).toBe('0')
  })

  test('never took a client id from each other', () => {
    expect(broker.log).not.toContain('already connected')
  })
})

test('TLS and the login come from Secrets, and a mended password takes effect', async () => {
  const { authority, client } = secure.certificates
  const mqtt = { url: secure.url, loginSecret: 'login', trustStore: 'authority', identityStore: 'identity' }
  const files = (password: string) => ({
    'secure.yaml':
      secret('login', { username: 'node', password }) +
      secret('authority', { 'ca.crt': authority }) +
      secret('identity', { 'tls.crt': client.cert, 'tls.key': client.key }) +
      device('secure', [input('Level', 'INT', 'level')], { mqtt }),
  })
  await secure.publish('level', '8', { retain: true })
  await plant.save(files('mistyped-password'))
  await expect.poll(() => statusOf('secure')).toContain('the broker refused the login')
  expect(plant.output + (await statusOf('secure'))).not.toContain('mistyped-password')
  await plant.save(files('example-password'))
  await shows('secure.Level', '8 good')
})

test('a frozen broker is noticed although the timeout is an hour', async () => {
  secure.freeze()
  await expect.poll(() => statusOf('secure')).toContain('the broker stopped answering')
  expect(await graded('secure.Level')).toEqual(['8 stale'])
  secure.thaw()
  await shows('secure.Level', '8 good')
})
