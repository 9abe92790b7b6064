import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { connections, execute, plcOf, program, task } from '../support/control-project.ts'
import { ioDevice, output, registersOf } from '../support/field-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { isAlive } from '../support/processes.ts'
import { startWitnessDevice, type WitnessDevice } from '../support/witness-device.ts'

const [speed, run, spare] = [10, 11, 12]

let plant: Plant, drive: WitnessDevice, plc: ReturnType<typeof plcOf>, frozen: number | undefined
const values = () => registersOf(drive).values(speed, run)
const health = async () => {
  const response = await plant.fetch('/healthz', { token: null })
  return [response.status, await response.json()]
}
const healthy = [200, { status: 'ok' }]

async function freeze() {
  await expect.poll(values).toEqual([3000, 1])
  process.kill((frozen = await plant.pid('plc')), 'SIGSTOP')
}

beforeAll(async () => {
  drive = await startWitnessDevice()
  const manifests =
    ioDevice(
      'drive',
      drive,
      [output('Speed', speed), output('Run', run, { safeValue: 2 }), output('Spare', spare, { safeValue: 7 })],
      { timeout: '1s' },
    ) +
    program('motor', { Speed: 'out UINT', Run: 'out UINT' }, execute('io.Speed = 3000; io.Run = 1')) +
    task('main', { M: 'motor' }, { cycleTime: '20ms', watchdogTime: '3s' }) +
    connections('wires', [
      ['M.Speed', 'drive.Speed'],
      ['M.Run', 'drive.Run'],
    ])
  plant = await startPlant({ manifests })
  plc = plcOf(plant)
})
afterEach(async () => {
  if (frozen && isAlive(frozen)) process.kill(frozen, 'SIGKILL')
  frozen = undefined
  await drive.behave()
})
afterAll(async () => {
  await plant?.stop()
  await drive.stopListening()
})

test('after a kill, devices get their safe values one by one before the warm start, and the node says so', async () => {
  await expect.poll(values).toEqual([3000, 1])
  drive.refuse({ access: 'write', address: speed, value: 0 })
  drive.allowOneConnection()
  const since = performance.now()
  process.kill(await plant.pid('plc'), 'SIGKILL')
  await expect.poll(health, { interval: 10 }).toEqual([503, { status: 'failing', plc: 'ProcessDown' }])
  await expect.poll(() => registersOf(drive).history(run, since).slice(-2)).toEqual([2, 1])
  await expect.poll(health).toEqual(healthy)
  await expect
    .poll(() => plant.condition('EdgeNode', 'local', 'PlcProcessLost'))
    .toMatchObject({ reason: 'ProcessDown' })
})

test('one register that gets no answer keeps no other from its safe value', async () => {
  await expect.poll(values).toEqual([3000, 1])
  drive.ignore({ access: 'write', address: speed, value: 0 })
  const since = performance.now()
  process.kill(await plant.pid('plc'), 'SIGKILL')
  await expect.poll(() => registersOf(drive).history(run, since).slice(-2)).toEqual([2, 1])
  await expect.poll(health).toEqual(healthy)
})

test('an output that nothing drives is sent nothing but its safe value, also where the device is silent after a kill', async () => {
  drive.ignore()
  process.kill(await plant.pid('plc'), 'SIGKILL')
  await expect.poll(() => plant.output).toContain('drive.Run (the device')
  await drive.behave()
  await expect.poll(health).toEqual(healthy)
  await plant.ready()
  expect(new Set(drive.writes.filter(({ address }) => address === spare).map(({ value }) => value))).toEqual(
    new Set([7]),
  )
})

test('a frozen process is ended, its outputs go safe, and that is a fault until someone starts the PLC', async () => {
  await freeze()
  await expect.poll(values).toEqual([0, 2])
  await expect.poll(() => plant.condition('Task', 'main')).toMatchObject({ status: 'False', reason: 'ProcessFrozen' })
  expect([isAlive(frozen!), await plc.state(), values()]).toEqual([false, 'Faulted', [0, 2]])
  expect(await health()).toEqual([503, { status: 'failing', plc: 'ProcessFrozen' }])
  const causes = async () => JSON.parse((await plant.cli('status', '-o', 'json')).stdout).sites[0].causes
  await expect.poll(causes).toMatchObject([{ reason: 'ProcessFrozen', nextStep: expect.stringContaining('plc start') }])
  await plc.service().start({ kind: 'warm' })
  await expect.poll(health).toEqual(healthy)
})

test('so is a freeze that comes right after a change', async () => {
  const pid = await plant.pid('plc')
  const { projectHash } = await plc.service().status(undefined)
  await plant.save({ 'more.yaml': task('more', { N: 'motor' }) })
  await expect
    .poll(async () => (await plc.service().status(undefined)).projectHash, { interval: 2 })
    .not.toBe(projectHash)
  process.kill((frozen = pid), 'SIGSTOP')
  await expect.poll(() => plant.condition('Task', 'more')).toMatchObject({ reason: 'ProcessFrozen' })
  expect([await plc.state(), values()]).toEqual(['Faulted', [0, 2]])
  await plant.apply({ 'more.yaml': null })
  await expect.poll(plc.state).toBe('Running')
})

test('a stop that meets a frozen process goes to the next one', async () => {
  await freeze()
  expect(await plant.cli('plc', 'stop')).toMatchObject({ code: 0, stderr: '' })
  await expect.poll(plc.state).toMatch(/Stopped|Faulted/)
  expect(values()).toEqual([0, 2])
  expect((await plant.cli('plc', 'start')).code).toBe(0)
})

test('an agent that finds the process frozen does not start a second one beside it', async () => {
  await freeze()
  await plant.crash()
  await plant.start({ ready: false })
  await expect
    .poll(() => plc.service().status(undefined))
    .toMatchObject({ state: 'Faulted', fault: { reason: 'ProcessFrozen' } })
  expect([isAlive(frozen!), values()]).toEqual([false, [0, 2]])
  await plc.service().start({ kind: 'warm' })
})

test('"edgewright shutdown" stands in for a frozen process that has no agent, and names what it could not deliver', async () => {
  await freeze()
  await plant.crash()
  drive.refuse({ access: 'write', address: speed })
  const { code, stderr } = await plant.cli('shutdown')
  expect([code, stderr, values()]).toEqual([1, expect.stringContaining('has not reached drive.Speed'), [3000, 2]])
  await drive.behave()
  await plant.start()
})

test('a shutdown leaves the outputs safe also where the process is frozen', async () => {
  await freeze()
  await plant.stop()
  expect([isAlive(frozen!), values()]).toEqual([false, [0, 2]])
})
