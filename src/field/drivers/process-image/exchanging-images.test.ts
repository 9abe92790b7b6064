import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { temporaryFolder } from '../../../../test/support/command-line.ts'
import { startPlant, type Plant } from '../../../../test/support/plant.ts'
import { plcService } from '../../../protocol/services/plc.ts'

/** A fieldbus daemon, written from the documented framing. */
class Daemon {
  inputs = Buffer.from([0b100, 0, 0xfe, 0xff, 1, 2, 3])
  outputs = ''
  /** Every output image that differed from the one before. */
  history = []
  connections = 0
  isMute = false
  magic = 'EWPI'
  address: string
  close: () => void

  answer(frame: Buffer) {
    expect(frame.toString('latin1', 0, 4)).toBe('EWPI')
    expect(frame.readUInt32LE(8)).toBe(frame.length - 12)
    this.outputs = frame.subarray(12).toString('hex')
    if (this.history.at(-1) !== this.outputs) this.history.push(this.outputs)
    const reply = Buffer.concat([frame.subarray(0, 12), this.inputs])
    reply.write(this.magic, 'latin1')
    reply.writeUInt32LE(this.inputs.length, 8)
    return reply
  }

  async listen(protocol) {
    if (protocol === 'udp') {
      const socket = createSocket('udp4').on('message', (frame, from) => {
        if (!this.isMute) socket.send(this.answer(frame), from.port, from.address)
      })
      await once(socket.bind(0, '127.0.0.1'), 'listening')
      return Object.assign(this, { address: `udp://127.0.0.1:${socket.address().port}`, close: () => socket.close() })
    }
    const server = createServer({ noDelay: true }, (socket) => {
      this.connections++
      socket.on('error', () => undefined)
      socket.on('data', (frame: Buffer) => {
        if (this.isMute) return
        const reply = this.answer(frame)
        socket.write(reply.subarray(0, 5), () => socket.write(reply.subarray(5)))
      })
    })
    const path = join(temporaryFolder(), 'bus.sock')
    await once(protocol === 'unix' ? server.listen(path) : server.listen(0, '127.0.0.1'), 'listening')
    const address = protocol === 'unix' ? `unix://${path}` : `tcp://127.0.0.1:${(server.address() as any).port}`
    return Object.assign(this, { address, close: () => server.close() })
  }
}

const protocols = ['tcp', 'udp', 'unix']
const daemons: Record<string, Daemon> = {}
let plant: Plant
const plc = () => plant.service(plcService)
const read = (...paths) => plc().read({ paths })

const device = (name, spec) =>
  `{ apiVersion: edgewright.io/v1, kind: IoDevice, metadata: { name: ${name} }, spec: { ${spec} } }\n`

const bus = (name, moreChannels = '') =>
  device(
    name,
    `processImage: { address: "${daemons[name].address}" }, onLinkLoss: zero, timeout: 2s, pollInterval: 20ms, channels: [
      { name: Switch, type: BOOL, direction: input, address: 0, bit: 2 },
      { name: Level, type: INT, direction: input, address: 2 },
      { name: Raw, type: "ARRAY[0..2] OF BYTE", direction: input, address: 4 },
      { name: Lamp, type: BOOL, direction: output, address: 0, bit: 7 },
      { name: Speed, type: INT, direction: output, address: 1, safeValue: 5 }, ${moreChannels} ]`,
  )

const control = (factor = 2) => `
apiVersion: edgewright.io/v1
kind: Program
metadata: { name: gain }
spec:
  ports: [{ name: In, type: INT, direction: in }, { name: Out, type: INT, direction: out }]
  source: export function execute(io) { io.Out = io.In * ${factor} }
---
apiVersion: edgewright.io/v1
kind: Task
metadata: { name: main }
spec: { cycleTime: 10ms, watchdogTime: 10s, programs: [{ name: Gain, program: gain }] }
---
apiVersion: edgewright.io/v1
kind: PortConnection
metadata: { name: wiring }
spec:
  connectors:
    - { startPort: Arp.Io.AxlC/0.~AI16, endPort: Gain.In }
    - { startPort: Gain.Out, endPort: tcp.Speed }
    - { startPort: Gain.Out, endPort: Arp.Io.AxlC/0.~AO16 }
---
${device(
  'rack',
  `name: "0", component: Arp.Io.AxlC, simulated: { standsFor: Axioline }, channels: [
    { name: ~AI16, type: INT, direction: input, initial: 3 }, { name: ~AO16, type: INT, direction: output } ]`,
)}`

beforeAll(async () => {
  for (const protocol of protocols) daemons[protocol] = await new Daemon().listen(protocol)
  const buses = Object.fromEntries(protocols.map((name) => [`${name}.yaml`, bus(name)]))
  plant = await startPlant({ manifests: { ...buses, 'control.yaml': control() } })
})
afterAll(async () => {
  await plant?.stop()
  for (const daemon of Object.values(daemons)) daemon.close()
})

describe('a process image', () => {
  test.each(protocols)('is exchanged over %s', async (name) => {
    expect(await read(`${name}.Quality`, `${name}.Switch`, `${name}.Level`, `${name}.Raw`)).toEqual([
      true,
      true,
      -2,
      [1, 2, 3],
    ])
    await plc().write({ values: [{ path: `${name}.Lamp`, value: true }] })
    await expect.poll(() => daemons[name].outputs).toBe(name === 'tcp' ? '800600' : '800500')
    await expect(plc().write({ values: [{ path: `${name}.Level`, value: 1 }] })).rejects.toThrow('its device sets it')
  })

  test('counts as lost while the daemon is mute, and comes back', async () => {
    const states = () => read(...protocols.flatMap((name) => [`${name}.Quality`, `${name}.Level`]))
    for (const daemon of Object.values(daemons)) daemon.isMute = true
    await expect.poll(states).toEqual([false, 0, false, 0, false, 0])
    await expect
      .poll(async () => (await plant.condition('IoDevice', 'udp')).message)
      .toContain('did not answer in time')
    for (const daemon of Object.values(daemons)) daemon.isMute = false
    await expect.poll(states).toEqual([true, -2, true, -2, true, -2])
    await plant.ready()
  })

  test.each([
    [{ magic: 'HTTP' }, 'does not start with EWPI'],
    [{ inputs: Buffer.alloc(3) }, 'sent 3 bytes, and the inputs take 7'],
    [{ inputs: Buffer.alloc(70_000) }, 'no frame'],
  ])('names what is wrong with a frame (%#)', async (fault, cause) => {
    const { magic, inputs } = daemons.unix
    Object.assign(daemons.unix, fault)
    await expect.poll(async () => (await plant.condition('IoDevice', 'unix')).message).toContain(cause)
    Object.assign(daemons.unix, { magic, inputs })
    await plant.ready()
  })
})

test('a simulated device says so, and its inputs can be written', async () => {
  expect(await plant.condition('IoDevice', 'rack', 'Warning')).toMatchObject({
    reason: 'Simulated',
    message: expect.stringContaining('in place of Axioline'),
  })
  await plc().write({ values: [{ path: 'Arp.Io.AxlC/0.~AI16', value: 4 }] })
  await expect.poll(() => read('Arp.Io.AxlC/0.~AO16', 'Arp.Io.AxlC/0.Quality')).toEqual([8, true])
})

test('an online change keeps the connection, and outputs never drop', async () => {
  const { tcp } = daemons
  await expect.poll(() => tcp.outputs).toBe('800800')
  const { connections } = Object.assign(tcp, { history: [] })
  await plant.apply({ 'control.yaml': control(3) })
  await expect.poll(() => tcp.outputs).toBe('800c00')
  expect(tcp.connections).toBe(connections)
  await plant.apply({ 'tcp.yaml': bus('tcp', '{ name: More, type: BYTE, direction: input, address: 6 }') })
  await expect.poll(() => read('tcp.More')).toEqual([3])
  expect(tcp.history).toEqual(['800800', '800c00'])
})

test('a device that is removed is left with its safe values', async () => {
  await plant.apply({ 'udp.yaml': null })
  await expect.poll(() => daemons.udp.outputs).toBe('000500')
})
