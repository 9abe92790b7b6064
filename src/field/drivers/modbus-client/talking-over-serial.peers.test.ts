import { execFileSync } from 'node:child_process'
import { existsSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { temporaryFolder } from '../../../../test/support/command-line.ts'
import { plcOf, resource } from '../../../../test/support/control-project.ts'
import { input, output } from '../../../../test/support/field-project.ts'
import { type Plant, startPlant } from '../../../../test/support/plant.ts'
import { PseudoTerminal, terminalAt } from '../../../../test/support/pseudo-terminal.ts'
import { Python } from '../../../../test/support/python.ts'
import { waitFor } from '../../../../test/support/wait.ts'

const folder = temporaryFolder()
const [farEnd, alias] = [join(folder, 'far'), join(folder, 'by-id')]
const line = new PseudoTerminal(terminalAt(farEnd))
let plant: Plant, plc: ReturnType<typeof plcOf>, python: Python

function manifests(baudRate: number) {
  const unit = (name: string, unitId: number, channels: object[], path = line.path) =>
    resource('IoDevice', name, {
      modbusClient: { serial: { path, baudRate, stopBits: 2 }, unitId, maxRegisters: 32 },
      pollInterval: '200ms',
      timeout: '5s',
      channels,
    })
  return [
    unit('meter', 3, [
      input('Power', 52, { type: 'REAL', table: 'inputRegister' }),
      input('Serial', 100, { type: 'STRING[16]' }),
      output('Tariff', 10, { write: 'onChange', initial: 2 }),
    ]),
    unit('pump', 4, [input('First', 0), input('Second', 20)], alias),
    unit('all', 0, [output('Clock', 30, { write: 'onChange', initial: 77 })]),
  ].join('')
}

async function plugIn() {
  await line.plugIn()
  await waitFor(
    () => existsSync(farEnd),
    () => 'the far end of the line',
  )
  await python.run('await start()')
}
const register = (unit: number, address: number) =>
  python.run('(await server.async_getValues(unit_id, 3, address, 1))[0]', { unit_id: unit, address })

beforeAll(async () => {
  python = new Python()
  await python.run(
    `
    from pymodbus.client import AsyncModbusTcpClient as Client
    from pymodbus.server import ModbusSerialServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    def unit(id, holding, inputs):
        bits = lambda: [SimData(0, values=[False] * 16, datatype=DataType.BITS)]
        words = lambda given: [SimData(0, values=[given.get(at, 0) for at in range(200)], datatype=DataType.REGISTERS)]
        return SimDevice(id, (bits(), bits(), words(holding), words(inputs)))

    async def start():
        global server
        serial = dict(enumerate(Client.convert_to_registers('SN-2030-0531', Client.DATATYPE.STRING), 100))
        power = dict(enumerate(Client.convert_to_registers(1.5, Client.DATATYPE.FLOAT32), 52))
        units = [unit(3, serial, power), unit(4, {0: 111, 20: 222}, {})]
        server = ModbusSerialServer(units, port=path, ignore_missing_devices=True, broadcast_enable=True)
        await server.serve_forever(background=True)`,
    { path: farEnd },
  )
  await plugIn()
  symlinkSync(line.path, alias)
  plant = await startPlant({ manifests: manifests(19_200) })
  plc = plcOf(plant)
})
afterAll(async () => {
  await plant?.stop()
  await Promise.all([python.stop(), line.unplug()])
})

const values = () =>
  plc.read('meter.Power', 'meter.Serial', 'meter.Quality', 'pump.First', 'pump.Second', 'pump.Quality')
const allRead = [1.5, 'SN-2030-0531', true, 111, 222, true]

test('units share a line under any of its names, and a broadcast reaches them all', async () => {
  await expect.poll(values).toEqual(allRead)
  await expect
    .poll(async () => [await register(3, 10), await register(3, 30), await register(4, 30)])
    .toEqual([2, 77, 77])
})

test('the line is locked, and takes a new baud rate online', async () => {
  const settings = () => execFileSync('stty', ['-a', '-F', line.path], { encoding: 'utf8' })
  expect(settings()).toMatch(/speed 19200 baud.* cstopb.*-icanon/s)
  expect(() => execFileSync('flock', ['--nonblock', line.path, 'true'])).toThrow('Command failed')
  await plant.apply(manifests(9600))
  await expect.poll(settings).toContain('speed 9600 baud')
  await expect.poll(values).toEqual(allRead)
})

test('a line that vanishes is named, and is used again when it returns', async () => {
  await python.run('await server.shutdown()')
  await line.unplug()
  await expect
    .poll(() => plant.condition('IoDevice', 'meter'))
    .toMatchObject({ reason: 'LinkLost', message: expect.stringContaining(`${line.path} does not exist`) })
  await plugIn()
  await expect.poll(values).toEqual(allRead)
  await expect.poll(() => register(3, 10)).toBe(2)
})
