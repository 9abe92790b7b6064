import { once } from 'node:events'
import { connect } from 'node:net'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startPlant, type Plant } from '../../../test/support/plant.ts'
import { Python } from '../../../test/support/python.ts'
import { unusedPort } from '../../../test/support/unused-port.ts'
import { plcService } from '../../protocol/services/plc.ts'

const [devicePort, serverPort] = [await unusedPort(), await unusedPort()]

const device = (name, settings, channels) => `
apiVersion: edgewright.io/v1
kind: IoDevice
metadata: { name: ${name} }
spec:
  ${settings.join('\n  ')}
  channels:
${channels
  .map((line) => {
    const [, name, type, direction, table, address, more] = /^(\S+) (\S+) (\S+) (\S+) (\d+) ?(.*)/.exec(line)
    return `    - { name: ${name}, type: ${type}, direction: ${direction}, table: ${table}, address: ${address}, ${more} }`
  })
  .join('\n')}
---`

const client = (more = '') => `modbusClient: { host: 127.0.0.1, port: ${devicePort}, ${more} }`

const manifests = `${device(
  'drive',
  [client(), 'onLinkLoss: zero', 'pollInterval: 30ms', 'timeout: 3s'],
  [
    'Door BOOL input discreteInput 3',
    'Latch BOOL input coil 20',
    'Word INT input inputRegister 0',
    'Long DINT input inputRegister 1',
    'Float REAL input inputRegister 3',
    'Huge LINT input inputRegister 5',
    'Double LREAL input inputRegister 9',
    'Celsius REAL input inputRegister 13 rawType: INT, scale: 0.5, offset: -40',
    'Flag BOOL input inputRegister 14 bit: 9',
    'Far UINT input inputRegister 100',
    'Run BOOL output coil 0',
    'Brake BOOL output coil 1 safeValue: true',
    'Lamp BOOL output coil 9',
    'Hertz REAL output holdingRegister 0 rawType: UINT, scale: 0.01, safeValue: 5',
    'Total ULINT output holdingRegister 1',
  ],
)}${device('meter', [client('unitId: 2, wordOrder: lowFirst'), 'pollInterval: 30ms', 'timeout: 3s'], ['Energy UDINT input holdingRegister 50'])}${device(
  'slow',
  [client('unitId: 2'), 'pollInterval: 1h', 'timeout: 3s'],
  ['Valve BOOL output coil 0'],
)}${device(
  'scada',
  [`modbusServer: { port: ${serverPort} }`, 'onLinkLoss: zero'],
  [
    'Start BOOL input coil 0',
    'Crash BOOL input coil 1',
    'Setpoint REAL input holdingRegister 0',
    'Count LINT input holdingRegister 2',
    'Running BOOL output discreteInput 0',
    'Actual REAL output inputRegister 0 safeValue: -1',
  ],
)}
apiVersion: edgewright.io/v1
kind: Program
metadata: { name: motor }
spec:
  ports:
    - { name: Door, type: BOOL, direction: in }
    - { name: Crash, type: BOOL, direction: in }
    - { name: Run, type: BOOL, direction: out }
    - { name: Brake, type: BOOL, direction: out }
    - { name: Hertz, type: REAL, direction: out, initial: 49.99 }
  source: |
    export function execute(io) {
      if (io.Crash) throw new Error('on purpose')
      io.Run = io.Door
    }
---
apiVersion: edgewright.io/v1
kind: Task
metadata: { name: main }
spec: { cycleTime: 10ms, watchdogTime: 10s, programs: [{ name: Motor, program: motor }] }
---
apiVersion: edgewright.io/v1
kind: PortConnection
metadata: { name: wiring }
spec:
  connectors:
    - { startPort: drive.Door, endPort: Motor.Door }
    - { startPort: scada.Crash, endPort: Motor.Crash }
    - { startPort: Motor.Run, endPort: drive.Run }
    - { startPort: Motor.Run, endPort: slow.Valve }
    - { startPort: Motor.Run, endPort: scada.Running }
    - { startPort: Motor.Brake, endPort: drive.Brake }
    - { startPort: Motor.Hertz, endPort: drive.Hertz }
    - { startPort: scada.Setpoint, endPort: scada.Actual }
`

let plant: Plant
let python: Python
const plc = () => plant.service(plcService)
const read = (...paths) => plc().read({ paths })
const outputs = () =>
  python.run(`[*await server.async_getValues(1, 1, 0, 2), *await server.async_getValues(1, 3, 0, 1)]`)

beforeAll(async () => {
  python = new Python()
  await python.run(
    `
    from pymodbus.client import AsyncModbusTcpClient as Client
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice
    Type, encode, decode = Client.DATATYPE, Client.convert_to_registers, Client.convert_from_registers
    requests = set()

    def trace(sending, pdu):
        if not sending and pdu.dev_id == 1:
            requests.add((pdu.function_code, pdu.address, pdu.count))
        return pdu

    def unit(id, holding, inputs):
        bits = lambda *on: [SimData(0, values=[index in on for index in range(32)], datatype=DataType.BITS)]
        words = lambda values: [SimData(0, values=values + [0] * (200 - len(values)), datatype=DataType.REGISTERS)]
        return SimDevice(id, (bits(20), bits(3), words(holding), words(inputs)))

    async def start_device():
        global server
        inputs = [
            *encode(-2, Type.INT16), *encode(-100000, Type.INT32), *encode(1.5, Type.FLOAT32),
            *encode(-2**63, Type.INT64), *encode(0.1, Type.FLOAT64), 125, 1 << 9,
        ]
        meter = [0] * 50 + encode(0x12345678, Type.UINT32, word_order='little')
        server = ModbusTcpServer([unit(1, [], inputs), unit(2, meter, [])], address=('127.0.0.1', port), trace_pdu=trace)
        await server.serve_forever(background=True)

    await start_device()`,
    { port: devicePort },
  )
  plant = await startPlant({ manifests })
})
afterAll(() => Promise.all([plant?.stop(), python.stop()]))

describe('the Modbus client, against pymodbus', () => {
  test('reads every table, width, word order and scale', async () => {
    const names = 'Quality Door Latch Word Long Float Huge Double Celsius Flag'
      .split(' ')
      .map((name) => `drive.${name}`)
    expect(await read(...names, 'meter.Energy')).toEqual([
      true,
      true,
      true,
      -2,
      -100_000,
      1.5,
      -(2n ** 63n),
      0.1,
      22.5,
      true,
      0x12345678,
    ])
  })

  test('writes what the program drives, scaled and held within the raw type', async () => {
    await expect.poll(outputs).toEqual([true, false, 4999])
    await plc().write({
      values: [
        { path: 'Motor.Hertz', value: 1000 },
        { path: 'drive.Total', value: 2n ** 64n - 2n },
      ],
    })
    await expect
      .poll(() => python.run('await server.async_getValues(1, 3, 0, 5)'))
      .toEqual([65_535, 65_535, 65_535, 65_535, 65_534])
  })

  test('asks for neighbouring addresses in one request, and never across a gap', async () => {
    const asked = await python.run('sorted(request for request in requests if request[0] in (4, 15, 16))')
    expect(asked).toEqual([
      [4, 0, 15],
      [4, 100, 1],
      [15, 0, 2],
      [16, 0, 5],
    ])
  })

  test('zeroes or holds inputs while the link is down, says so, and comes back by itself', async () => {
    const state = () => read('drive.Quality', 'drive.Long', 'meter.Quality', 'meter.Energy')
    await python.run('await server.shutdown()')
    await expect.poll(state).toEqual([false, 0, false, 0x12345678])
    await expect.poll(() => plant.condition('IoDevice', 'drive')).toMatchObject({ status: 'False', reason: 'LinkLost' })
    expect((await plant.condition('Task', 'main')).status).toBe('True')
    await python.run('await start_device()')
    await expect.poll(state).toEqual([true, -100_000, true, 0x12345678])
    await plant.ready('IoDevice', 'drive')
  })

  test('gives outputs their safe values at a stop, however seldom it polls', async () => {
    const valve = () => python.run('(await server.async_getValues(2, 1, 0, 1))[0]')
    await plc().force({ values: [{ path: 'slow.Valve', value: true }] })
    await expect.poll(valve).toBe(true)
    await plc().stop({})
    await expect.poll(outputs).toEqual([false, true, 500])
    await expect.poll(valve).toBe(false)
    await plc().start({ kind: 'warm' })
    await expect.poll(outputs).toEqual([true, false, 4999])
  })
})

describe('the Modbus server, against pymodbus', () => {
  beforeAll(() => python.run(`client = Client('127.0.0.1', port=port); await client.connect()`, { port: serverPort }))
  const ask = (code) => python.run(code)

  test('takes inputs and shows outputs', async () => {
    const write = `
      await client.write_coil(0, True)
      await client.write_registers(0, encode(2.5, Type.FLOAT32) + encode(-2**63 + 1, Type.INT64))
      await client.write_register(5, 7)`
    await expect
      .poll(() => ask(write).then(() => read('scada.Quality', 'scada.Start', 'scada.Setpoint', 'scada.Count')))
      .toEqual([true, true, 2.5, -(2n ** 63n) + 7n])
    await expect
      .poll(() =>
        ask(`${write}
      [decode((await client.read_input_registers(0, count=2)).registers, Type.FLOAT32), (await client.read_discrete_inputs(0)).bits[0]]`),
      )
      .toEqual([2.5, true])
  })

  test('zeroes its inputs when no client asks, and does not bring them back', async () => {
    await expect.poll(() => read('scada.Quality', 'scada.Start')).toEqual([false, false])
    expect(await ask('(await client.read_coils(0)).bits[0]')).toBe(false)
  })

  test('answers a bad quantity with exception 3 and a bad address with 2, and then the next request', async () => {
    expect(await ask('(await client.read_holding_registers(5, count=2)).exception_code')).toBe(2)
    expect(await ask('(await client.write_coil(2, True)).exception_code')).toBe(2)
    // pymodbus will not send these.
    const socket = connect(serverPort, '127.0.0.1')
    const exchange = async (pdu) => {
      socket.write(Buffer.from(`00010000${(pdu.length / 2 + 1).toString(16).padStart(4, '0')}01${pdu}`, 'hex'))
      return (await once(socket, 'data'))[0].subarray(7).toString('hex')
    }
    expect(await exchange('030000007e')).toBe('8303')
    expect(await exchange('0300000000')).toBe('8303')
    expect(await exchange('03ffff0002')).toBe('8302')
    expect(await exchange('10000000020100')).toBe('9003')
    expect(await exchange('0500001234')).toBe('8503')
    expect(await exchange('03')).toBe('8303')
    expect(await exchange('2b0e0100')).toBe('ab01')
    expect(await exchange('0200000001')).toBe('020101')
    await once(socket.end('GET / HTTP/1.1\r\n\r\n').resume(), 'close')
    expect(await ask('(await client.read_discrete_inputs(0)).bits[0]')).toBe(true)
  })

  test('closes connections beyond 64', async () => {
    const sockets = Array.from({ length: 64 }, () => connect(serverPort, '127.0.0.1').resume())
    await Promise.any(sockets.map((socket) => once(socket, 'close')))
    expect(sockets.filter(({ closed }) => closed)).toHaveLength(1)
    for (const socket of sockets) socket.destroy()
  })
})

test('a client that polls the server reads the safe value of a removed output before it is gone', async () => {
  const actual = 'decode((await client.read_input_registers(0, count=2)).registers, Type.FLOAT32)'
  await expect.poll(() => python.run(`await client.write_registers(0, encode(2.5, Type.FLOAT32)); ${actual}`)).toBe(2.5)
  const seen = python.run(`
    import asyncio
    seen = []
    while not (answer := await client.read_input_registers(0, count=2)).isError():
        seen.append(decode(answer.registers, Type.FLOAT32))
        await asyncio.sleep(0.1)
    seen[-1]`)
  await plant.apply(manifests.replaceAll(/^.*Actual.*\n/gm, ''))
  expect(await seen).toBe(-1)
  await plant.apply(manifests)
})

test('a fault, and the end of the node, leave the outputs safe', async () => {
  await expect
    .poll(() => python.run('await client.write_coil(1, True)').then(() => plc().status({})))
    .toMatchObject({ state: 'Faulted' })
  await expect.poll(outputs).toEqual([false, true, 500])
  await expect
    .poll(() => python.run('decode((await client.read_input_registers(0, count=2)).registers, Type.FLOAT32)'))
    .toBe(-1)
  await expect.poll(() => read('scada.Crash')).toEqual([false])
  await plc().start({ kind: 'warm' })
  await expect.poll(outputs).toEqual([true, false, 4999])
  await plant.stop()
  expect(await outputs()).toEqual([false, true, 500])
})
