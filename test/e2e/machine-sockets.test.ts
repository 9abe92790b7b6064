import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { createServer, type Socket } from 'node:net'
import { join } from 'node:path'
import { createServer as createTlsServer } from 'node:tls'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { createSelfSigned, year } from '../../src/pki/issue.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { startPlant, type Plant } from '../support/plant.ts'

const identity = await createSelfSigned({
  commonName: 'scale',
  hosts: ['127.0.0.1'],
  usage: 'server',
  lifetimeMs: year,
})
const open = new Set<Socket>()

/** Answers in upper case, and hangs up on `bye`. */
function shout(socket: Socket) {
  open.add(socket.on('error', () => undefined).on('close', () => open.delete(socket)))
  socket.on('data', (data) => (String(data) === 'bye' ? socket.end() : socket.write(String(data).toUpperCase())))
}

const path = join(temporaryFolder(), 'scale.sock')
const udp = createSocket('udp4').on('message', (data, from) =>
  udp.send(String(data).toUpperCase(), from.port, from.address),
)
const servers = {
  tcp: createServer(shout).listen(0, '127.0.0.1'),
  unlisted: createServer(shout).listen(0, '127.0.0.1'),
  tls: createTlsServer(identity, shout).listen(0, '127.0.0.1'),
  udp: udp.bind(0, '127.0.0.1'),
  unix: createServer(shout).listen(path),
}
await Promise.all(Object.values(servers).map((server) => once(server, 'listening')))
const at = (protocol, name = protocol) => `${protocol}://127.0.0.1:${servers[name].address().port}`
const addresses = { tcp: at('tcp'), tls: at('tls'), udp: at('udp'), unix: `unix://${path}` }

const machine = (version) => `
apiVersion: edgewright.io/v1
kind: Machine
metadata: { name: scale }
spec:
  environments: { production: {} }
  network: { sockets: ${JSON.stringify(Object.values(addresses))} }
  source: |
    console.log("version ${version}")
    let socket
    const steps = {
      connect: async ({ address, options }) => void (socket = await net.connect(address, options)),
      write: ({ text, repeat = 1 }) => socket.write(text.repeat(repeat)),
      writeBytes: ({ bytes }) => socket.write(Uint8Array.from(bytes)),
      read: async ({ options }) => { const data = await socket.read(options); return data ? new TextDecoder().decode(data) : 'the end' },
      close: () => socket.close(),
    }
    route('POST', ':step', async (req) => {
      try {
        return new RouteResult({ value: await steps[req.params.step](req.body) })
      } catch (error) {
        return new RouteResult({ error: error.message })
      }
    })
`

let plant: Plant
async function step(name, json = {}) {
  const { value, error } = (await (
    await plant.fetch(`/v1/machine/scale/production/call/${name}`, { json })
  ).json()) as any
  if (error) throw new Error(error)
  return value
}

beforeAll(async () => {
  plant = await startPlant({ manifests: machine(1) })
})
afterAll(async () => {
  await plant?.stop()
  for (const server of Object.values(servers)) server.close()
})

test.each(Object.keys(addresses))(
  'a Machine talks over %s, on a socket that outlasts the request',
  async (protocol) => {
    await step('connect', { address: addresses[protocol], options: { ca: identity.cert } })
    await step('write', { text: 'tare' })
    expect(await step('read')).toBe('TARE')
    await step('writeBytes', { bytes: [0x6f, 0x6b] })
    expect(await step('read')).toBe('OK')
    await step('close')
    await expect(step('read')).rejects.toThrow('the socket is closed')
  },
)

test('a read waits for an exact length, times out without losing data, and tells of the end', async () => {
  await step('connect', { address: addresses.tcp })
  await step('write', { text: 'abc' })
  expect(await step('read', { options: { length: 2 } })).toBe('AB')
  await expect(step('read', { options: { length: 2, timeout: 200 } })).rejects.toThrow('nothing arrived within 200 ms')
  await step('write', { text: 'd' })
  expect(await step('read', { options: { length: 2 } })).toBe('CD')
  await expect(step('write', { text: 'x', repeat: 2 ** 20 + 1 })).rejects.toThrow('at most 1 MB')
  await step('write', { text: 'bye' })
  expect(await step('read')).toBe('the end')
})

test('an address that is not listed, and a certificate that is not trusted, are refused', async () => {
  for (const address of [at('tcp', 'unlisted'), at('udp', 'tcp'), `unix://${path}.other`, 'nonsense'])
    await expect(step('connect', { address })).rejects.toThrow('is not listed in network.sockets')
  await expect(step('connect', { address: addresses.tls })).rejects.toThrow('self-signed')
})

test('32 sockets may be open, and a new version closes them', async () => {
  for (let count = 0; count < 32; count++) await step('connect', { address: addresses.tcp })
  await expect(step('connect', { address: addresses.tcp })).rejects.toThrow('at most 32 sockets')
  await plant.apply(machine(2))
  await expect.poll(() => open.size).toBe(0)
})
