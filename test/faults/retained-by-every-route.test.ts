import ModbusRTU from 'modbus-serial'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { connections, execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { callRest } from '../support/rest-data.ts'
import { unusedPort } from '../support/unused-port.ts'
import { waitFor } from '../support/wait.ts'

const port = await unusedPort()
const retained = ['Cli', 'Rest', 'Sandbox', 'Modbus', 'Simulated', 'Forced', 'AtRest']
const memo = `
  FUNCTION_BLOCK Memo VAR_INPUT Set : INT; END_VAR VAR RETAIN Last : INT; END_VAR VAR_OUTPUT Q : INT; END_VAR
    IF Set <> 0 THEN Last := Set; END_IF; Q := Last;
  END_FUNCTION_BLOCK
  PROGRAM Blocks
    VAR_INPUT Set : INT; END_VAR VAR Own : Memo; END_VAR VAR RETAIN Pieces : CTU; END_VAR
    VAR_OUTPUT Last, Counted : INT; END_VAR
    Own(Set := Set); Pieces(CU := Set <> 0, PV := 100); Last := Own.Q; Counted := Pieces.CV;
  END_PROGRAM`

// Nothing here is stored by the interval.
const manifests =
  resource('EdgeNode', 'local', { plc: { retainInterval: '1h' } }) +
  program(
    'keeper',
    {
      ...Object.fromEntries(retained.map((name) => [name, ['in DINT', { retain: true, initial: 1, expose: ['hmi'] }]])),
      Trip: 'in BOOL',
    },
    execute("if (io.Trip) throw new Error('tripped')"),
  ) +
  resource('Program', 'blocks', { language: 'st', source: memo }) +
  task('main', { K: 'keeper', B: 'blocks' }) +
  resource('IoDevice', 'scada', {
    modbusServer: { port },
    timeout: '200ms',
    channels: [{ name: 'Wanted', type: 'INT', direction: 'input', table: 'holdingRegister', address: 0, initial: 2 }],
  }) +
  resource('IoDevice', 'panel', {
    simulated: {},
    channels: [{ name: 'Dial', type: 'DINT', direction: 'input', initial: 3 }],
  }) +
  connections('wires', [
    ['scada.Wanted', 'K.Modbus'],
    ['panel.Dial', 'K.Simulated'],
  ]) +
  resource('Function', 'set', { source: "await plc.write('K.Sandbox', 30)", plcAccess: { write: ['K.Sandbox'] } })

let plant, plc
const isIn = (state) =>
  waitFor(
    async () => (await plc.state().catch(() => undefined)) === state,
    () => state,
  )

async function restart(state = 'Running') {
  await plant.stop()
  await plant.start()
  await isIn(state)
}

async function asModbusClient(act) {
  const client = new ModbusRTU()
  await client.connectTCP('127.0.0.1', { port })
  return act(client).finally(() => client.close())
}

beforeAll(async () => {
  plant = await startPlant({ manifests, ready: false })
  plc = plcOf(plant)
  await isIn('Running')
})
afterAll(() => plant?.stop())

test('at the first start, a wired input has the initial value of its channel', async () => {
  await expect.poll(() => plc.read('K.Modbus', 'K.Simulated')).toEqual([2, 3])
})

test('a confirmed write or force outlasts a kill that comes at once', async () => {
  await plant.ready('Function', 'set')
  await plant.cli('plc', 'set', 'K.Cli=10')
  await callRest(plant, 'PUT api/variables', { variables: [{ path: 'Arp.Plc.Eclr/K.Rest', value: 20 }] })
  await plant.fetch('/v1/system/function/run/set', { json: {} })
  await plc.service().force({ values: [{ path: 'K.Forced', value: 40 }] })
  const pid = await plant.pid('plc')
  process.kill(pid, 'SIGKILL')
  await expect.poll(() => plant.pid('plc').catch(() => pid)).not.toBe(pid)
  await isIn('Running')
  expect(await plc.read('K.Cli', 'K.Rest', 'K.Sandbox', 'K.Forced')).toEqual([10, 20, 30, 40])
})

test('what came by a wire, or lies in a function block, outlasts a restart', async () => {
  await asModbusClient((client) => client.writeRegister(0, 50))
  await plc.write({ 'panel.Dial': 60, 'B.Set': 70 })
  await expect.poll(() => plc.read('K.Modbus', 'K.Simulated', 'B.Last')).toEqual([50, 60, 70])
  await restart()
  await expect.poll(async () => (await plc.statistics('main')).cycles).toBeGreaterThan(2)
  expect(await plc.read('K.Modbus', 'K.Simulated', 'B.Last', 'B.Counted')).toEqual([50, 60, 70, 1])
  expect((await asModbusClient((client) => client.readHoldingRegisters(0, 1))).data).toEqual([50])
})

test.each([
  ['Faulted', () => plc.write({ 'K.Trip': true })],
  ['Stopped', () => plc.service().stop()],
])('the last of many writes to a PLC that is %s outlasts a restart', async (state, halt) => {
  await halt()
  await isIn(state)
  for (let value = 0; value <= 50; value++) await plc.write({ 'K.AtRest': value })
  await restart(state)
  await plc.service().start({ kind: 'warm' })
  expect(await plc.value('K.AtRest')).toBe(50)
})
