import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { Mosquitto } from '../../../test/support/mosquitto.ts'
import { unusedPort } from '../../../test/support/unused-port.ts'
import { BrokerRefusal } from './broker-errors.ts'
import { connectToBroker } from './connect-to-broker.ts'

const login = { username: 'node', password: 'example-password' }
const connect = (url: string, more = {}) =>
  connectToBroker({ url, clientId: randomUUID(), signal: AbortSignal.timeout(60_000), maxPacketBytes: 1000, ...more })
const message = (topic: string, payload = '1', qos = 1) => ({ topic, payload, qos, retain: false })

let plain: Mosquitto
let secure: Mosquitto
beforeAll(async () => {
  plain = await Mosquitto.start({ acl: 'topic readwrite open/#' })
  secure = await Mosquitto.start({ tls: { clientCertificates: true }, passwords: { node: login.password } })
})
afterAll(() => Promise.all([plain.stop(), secure.stop()]))

describe.each(['5', '3.1.1'])('with MQTT %s', (version) => {
  test('a message that is too large is skipped, and the next one arrives', async () => {
    const seen = []
    const connection = await connect(plain.url, { version, onMessage: (each) => seen.push(each) })
    await connection.subscribe('open/big', 1)
    await plain.publish('open/big', Buffer.alloc(5_000_000))
    await plain.publish('open/big', 'small')
    await expect.poll(() => seen.map(({ payload }) => payload?.toString())).toEqual([undefined, 'small'])
    connection.close()
  })

  test('more messages than the broker takes at once arrive in order', async () => {
    const seen = await plain.watch(`open/many/${version}`)
    const connection = await connect(plain.url, { version })
    const texts = Array.from({ length: 300 }, (_none, index) => String(index))
    await Promise.all(texts.map((text) => connection.publish(message(`open/many/${version}`, text, 2))))
    await expect.poll(() => seen.map(({ text }) => text)).toEqual(texts)
    connection.close()
  })

  test('the will is published after close, and not after disconnect', async () => {
    const topic = `open/will/${version}`
    const seen = await plain.watch(topic)
    for (const how of ['disconnect', 'close']) (await connect(plain.url, { version, will: message(topic, how) }))[how]()
    await expect.poll(() => seen.map(({ text }) => text)).toEqual(['close'])
  })
})

test('a topic that the ACL denies is refused, and the connection stands', async () => {
  const connection = await connect(plain.url)
  await expect(connection.publish(message('closed'))).rejects.toEqual(
    new BrokerRefusal('the broker refused the message: not authorized; check its access rules'),
  )
  await connection.publish(message('open/door'))
  connection.close()
})

test('TLS works with the authority or with the certificate of the broker alone, and the trace has no login', async () => {
  const { authority, server, client } = secure.certificates
  const lines = []
  for (const certificate of [authority, server.cert]) {
    const credentials = { login, identity: client, trust: { certificates: [certificate], revocations: [] } }
    const connection = await connect(secure.url, {
      credentials,
      clientId: 'one',
      trace: (_way, line) => lines.push(line),
    })
    await connection.ping()
    connection.disconnect()
  }
  expect(lines.slice(0, 5)).toEqual([
    'CONNECT MQTT 5 as one with a login',
    'CONNACK',
    'PINGREQ',
    'PINGRESP',
    'DISCONNECT',
  ])
})

test('each failure to connect names its cause', async () => {
  const { authority, client: identity } = secure.certificates
  const trust = { certificates: [authority], revocations: [] }
  const cases = [
    [secure.url, { login, identity }, "the broker's certificate is not trusted"],
    [secure.url.replace('127.0.0.1', 'localhost'), { login, identity, trust }, 'is for another host'],
    [secure.url, { login, trust }, 'identityStore'],
    [secure.url, { identity, trust }, 'without a login; set loginSecret'],
    [secure.url, { identity, trust, login: { ...login, password: 'wrong' } }, 'refused the login'],
    [secure.url.replace('mqtts', 'mqtt'), {}, 'needs mqtts://'],
    [plain.url.replace('mqtt', 'mqtts'), { trust }, 'TLS'],
    [`mqtt://127.0.0.1:${await unusedPort()}`, {}, 'that the broker runs'],
  ]
  for (const [url, credentials, cause] of cases) await expect(connect(url, { credentials })).rejects.toThrow(cause)
})

test('a frozen broker ends the attempt at the signal, and a connection after the keep-alive', async () => {
  await using broker = await Mosquitto.start()
  const connection = await connect(broker.url, { keepAliveSeconds: 1 })
  broker.freeze()
  const publishing = expect(connection.publish(message('door'))).rejects.toThrow('the broker stopped answering')
  await Promise.all([
    publishing,
    once(connection.ended, 'abort'),
    expect(connect(broker.url, { signal: AbortSignal.timeout(200) })).rejects.toThrow('did not answer in time'),
  ])
})
