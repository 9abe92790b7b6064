import { expect, test } from 'vitest'
import { AsyncuaServer } from '../support/asyncua-server.ts'
import { edgewright } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import opcUaPeer from '../support/field-peers/opc-ua-client.ts'
import s7Peer from '../support/field-peers/s7.ts'
import { configMap, secret } from '../support/manifests.ts'
import { Mosquitto } from '../support/mosquitto.ts'

// Node does not read TypeScript under node_modules, where an installed package lies. Every thread needs our loader there.
const env = { NODE_OPTIONS: '--no-experimental-strip-types' }
const probe = (text: string, ...args: string[]) => edgewright(['probe', '-', ...args], { input: text, env })
const channel = (name: string, direction: string, place: object) => ({ name, type: 'INT', direction, ...place })

test.each([
  ['an S7 CPU', s7Peer, { bytes: 'fffe' }],
  ['an OPC UA server', opcUaPeer, {}],
])('%s is read, outputs included, and never written', async (_name, start, encoded) => {
  await using peer = await start()
  await peer.set(1, -2)
  const channels = [
    channel('Level', 'input', { ...peer.input(1), scale: 10 }),
    channel('Missing', 'input', peer.badInput),
    channel('Valve', 'output', { ...peer.output(0), safeValue: 5 }),
  ]
  const text = resource('IoDevice', 'd', { ...(await peer.spec(peer.port)), timeout: '30s', channels })
  const { code, stdout } = await probe(text, '-o', 'json')
  const [device] = JSON.parse(stdout).devices
  expect([code, device.channels]).toMatchObject([
    1,
    [{ ...encoded, raw: -2, value: -20 }, { problem: expect.any(String) }, { value: 0 }],
  ])
  expect(new Set(device.frames.map(({ direction }) => direction))).toEqual(new Set(['sent', 'received']))
  expect(await peer.history(0)).not.toContain(5)
})

test('a broker is waited for over TLS, gets no message, and its password is not shown', async () => {
  const password = 'open-sesame'
  const broker = await Mosquitto.start({ tls: { clientCertificates: true }, passwords: { node: password } })
  await using _stopping = { [Symbol.asyncDispose]: () => broker.stop() }
  await broker.publish('roof', '{"celsius": 21}', { retain: true })
  const channels = [
    channel('Outside', 'input', { topic: 'roof', jsonPointer: '/celsius' }),
    channel('Silent', 'input', { topic: 'cellar' }),
    channel('Fan', 'output', { topic: 'fan' }),
  ]
  const { authority, client } = broker.certificates
  const mqtt = { url: broker.url, loginSecret: 'login', trustStore: 'trust', identityStore: 'identity' }
  const stores =
    configMap('trust', { 'ca.crt': authority }) + secret('identity', { 'tls.crt': client.cert, 'tls.key': client.key })
  const device = resource('IoDevice', 'd', { mqtt, timeout: '1h', channels })
  const { code, stdout, stderr } = await probe(
    device + stores + secret('login', { username: 'node', password }),
    '--timeout',
    '5s',
  )
  expect([code, stderr]).toEqual([1, expect.stringContaining('Waiting for IoDevice/d, whose timeout is 5s')])
  expect(stdout).toMatch(
    /Outside .*roof \/celsius .* 21\n *Silent .*error: no .*\n *Fan .*cannot be read back[^]*received +PUBLISH "roof"/,
  )
  expect(stdout + stderr).not.toMatch(new RegExp(`sent +PUBLISH|${password}`))
})

test('what browsing prints can be pasted, validated and read, whatever the server calls its variables', async () => {
  const names = ['Count', 'on', '0012', 'a, b: {c} # "d\\', 'two\nlines\x1b[2J\x9b\u2028']
  await using server = await AsyncuaServer.start("for name in names:\n    await variable(name, 7, 'Int32')", { names })
  const head = `apiVersion: edgewright.io/v1
kind: IoDevice
metadata: { name: packer }
spec:
  opcUaClient: { url: 'opc.tcp://127.0.0.1:${server.port}', securityMode: None }
  timeout: 30s
`
  const browsed = await probe(`${head}  channels: []\n`)
  expect([browsed.code, browsed.stdout.replaceAll('\n', '')]).toEqual([0, expect.not.stringMatching(/[\p{Cc}\u2028]/u)])
  const pasted = head + browsed.stdout.slice(browsed.stdout.indexOf('  channels:'))
  expect(await edgewright(['validate', '--strict', '-'], { input: pasted })).toMatchObject({ code: 0, stderr: '' })
  const { channels } = JSON.parse((await probe(pasted, '-o', 'json')).stdout).devices[0]
  expect(channels.slice(0, names.length)).toMatchObject(
    names.map((name) => ({ place: `nsu=urn:packer;s=${name}`, value: 7 })),
  )
  expect((await probe(pasted, '--browse', '--limit', '2')).stdout).toMatch(/found 2 variables[^]*There are more/)
})
