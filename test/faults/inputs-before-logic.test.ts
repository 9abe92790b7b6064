import { readdirSync } from 'node:fs'
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { connections, execute, plcOf, program, task } from '../support/control-project.ts'
import { input, ioDevice, output, registersOf } from '../support/field-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { startWitnessDevice, type WitnessDevice } from '../support/witness-device.ts'

const [pump, other] = [10, 20]
const safe = 1

// Each passes on what it read, and remembers whether that was ever a zero.
const relay = program(
  'relay',
  { In: 'in UINT', Out: 'out UINT', SawZero: 'out BOOL' },
  execute('io.SawZero ||= io.In === 0; io.Out = io.In'),
)
// The task that acts is faster and outranks the one that scales.
const control =
  relay +
  task('act', { Act: 'relay' }, { cycleTime: '5ms', priority: 0 }) +
  task('scale', { Scale: 'relay' }, { cycleTime: '200ms', priority: 9 }) +
  connections('wires', [
    ['tank.Level', 'Scale.In'],
    ['Scale.Out', 'Act.In'],
    ['Act.Out', 'tank.Pump'],
  ])

let plant: Plant, tank: WitnessDevice, silo: WitnessDevice, plc: ReturnType<typeof plcOf>
const status = () => plc.service().status(undefined)
const pumpHistory = (since: number) => registersOf(tank).history(pump, since)
const tankDevice = (spec = {}) =>
  ioDevice('tank', tank, [input('Level', 0), output('Pump', pump, { safeValue: safe })], { timeout: '1h', ...spec })
const siloProject = (spec = {}) =>
  ioDevice('silo', silo, [input('Level', 0), output('Gate', other, { safeValue: safe })], { timeout: '1h', ...spec }) +
  task('silo', { Silo: 'relay' }) +
  connections('silo', [
    ['silo.Level', 'Silo.In'],
    ['Silo.Out', 'silo.Gate'],
  ])

/** A change loads every task again, so a test that needs none of the earlier ones removes them. */
const replaceProject = (files: Record<string, string>) =>
  plant.apply({ ...Object.fromEntries(readdirSync(plant.folder).map((name) => [name, null])), ...files })

beforeAll(async () => {
  ;[tank, silo] = await Promise.all([startWitnessDevice(), startWitnessDevice()])
  registersOf(tank).set(0, 90)
  registersOf(silo).set(0, 70)
  plant = await startPlant({ manifests: { 'tank.yaml': tankDevice(), 'control.yaml': control } })
  plc = plcOf(plant)
})
afterEach(() => Promise.all([tank.behave(), silo.behave()]))
afterAll(async () => {
  await plant?.stop()
  await Promise.all([tank.stopListening(), silo.stopListening()])
})

test('no task sees a zero at a start, however late the device answers', async () => {
  await plc.service().stop({})
  await tank.stopListening()
  registersOf(tank).set(0, 95)
  const since = performance.now()
  const starting = plant.cli('plc', 'start')
  await expect.poll(() => plant.condition('Task', 'act')).toMatchObject({ status: 'False', reason: 'WaitingForInputs' })
  expect(await status()).toMatchObject({ state: 'Stopped', waitingFor: ['tank'] })
  await tank.behave()
  expect((await starting).code).toBe(0)
  await expect.poll(() => pumpHistory(since)).toEqual([safe, 95])
  expect(await plc.read('Scale.SawZero', 'Act.SawZero')).toEqual([false, false])
})

test('the same holds at a boot', async () => {
  await plant.stop()
  const since = performance.now()
  tank.delay(300)
  await plant.start()
  await expect.poll(() => pumpHistory(since)).toEqual([safe, 95])
  expect(await plc.read('Scale.SawZero', 'Act.SawZero')).toEqual([false, false])
})

test('a stop calls off a start that waits', async () => {
  await plc.service().stop({})
  await tank.stopListening()
  const starting = plant.cli('plc', 'start')
  await expect.poll(status).toMatchObject({ waitingFor: ['tank'] })
  await plc.service().stop({})
  expect((await starting).stderr).toContain('stopped before its tasks began')
  await tank.behave()
  await expect.poll(() => plc.value('tank.Quality')).toBe(true)
  expect([(await status()).state, (await status()).waitingFor]).toEqual(['Stopped', undefined])
  await plc.service().start({ kind: 'warm' })
})

test('a request that was swallowed does not keep a safe value waiting for a long timeout', async () => {
  await expect.poll(() => registersOf(tank).values(pump)).toEqual([95])
  const hear = tank.ignore({ access: 'write' })
  await expect.poll(() => tank.writes.at(-1)!.outcome).toBe('ignored')
  hear()
  expect((await plc.service().stop({})).undelivered).toBeUndefined()
  expect(registersOf(tank).values(pump)).toEqual([safe])
  await plc.service().start({ kind: 'warm' })
})

test('a change that wires in a device waits for it, while the old project runs on', async () => {
  await expect.poll(() => registersOf(tank).values(pump)).toEqual([95])
  const since = performance.now()
  const answer = silo.refuse({ access: 'read' })
  await plant.save({ 'silo.yaml': siloProject() })
  await expect.poll(status).toMatchObject({ state: 'Running', waitingFor: ['silo'] })
  registersOf(tank).set(0, 96)
  await expect.poll(() => pumpHistory(since)).toEqual([95, 96])
  expect(registersOf(silo).history(other, 0)).toEqual([safe])
  answer()
  await plant.ready()
  await expect.poll(() => registersOf(silo).values(other)).toEqual([70])
})

test('a change that waits for a mistyped address gives way to its revert', async () => {
  const since = performance.now()
  await using nobody = await startWitnessDevice()
  await nobody.stopListening()
  await plant.save({ 'silo.yaml': siloProject({ modbusClient: nobody.address }) })
  await expect.poll(status).toMatchObject({ state: 'Running', waitingFor: ['silo'] })
  await plant.apply({ 'silo.yaml': siloProject() })
  await expect.poll(async () => (await status()).waitingFor).toBeUndefined()
  expect(registersOf(silo).history(other, since)).toEqual([70])
  await expect.poll(async () => (await status()).undelivered).toBeUndefined()
})

test('after its timeout, logic runs on what onLinkLoss gives', async () => {
  await plant.apply({ 'silo.yaml': siloProject({ timeout: '300ms', onLinkLoss: 'zero' }) })
  await silo.stopListening()
  expect((await plc.service().start({ kind: 'warm' })).state).toBe('Running')
  await expect.poll(() => plc.read('Silo.SawZero', 'silo.Quality', 'Act.Out')).toEqual([true, false, 96])
  await plant.save({ 'silo.yaml': siloProject({ timeout: '300ms', onLinkLoss: 'hold' }) })
  await expect.poll(() => plc.read('Silo.Out', 'silo.Quality')).toEqual([70, false])
})

test('what was computed before an input was wired reaches no output that is wired with it', async () => {
  const tasks = relay + task('late', { Late: 'relay' }, { cycleTime: '500ms' }) + task('early', { Early: 'relay' })
  const pairs: [string, string][] = [['Late.Out', 'Early.In']]
  const device = ioDevice('bin', silo, [
    input('Level', 0),
    output('Gate', 30, { safeValue: safe }),
    output('Flap', 40, { safeValue: safe }),
  ])
  await replaceProject({ 'bin.yaml': device + tasks, 'bin-wires.yaml': connections('bin', pairs) })
  await expect.poll(() => plc.read('Late.SawZero', 'Early.SawZero')).toEqual([true, true])
  await plant.apply({
    'bin-wires.yaml': connections('bin', [
      ...pairs,
      ['bin.Level', 'Late.In'],
      ['Early.Out', 'bin.Gate'],
      ['Late.Out', 'bin.Flap'],
    ]),
  })
  await expect.poll(() => registersOf(silo).values(30, 40)).toEqual([70, 70])
  expect([30, 40].map((address) => registersOf(silo).history(address, 0))).toEqual([
    [safe, 70],
    [safe, 70],
  ])
})

test('what was computed in the old units reaches no output that a change has moved or scaled', async () => {
  const files = (unit: number, address: number) => ({
    'units.yaml':
      program('in-units', { Out: 'out UINT' }, execute(`io.Out = ${5 * unit}`)) +
      task('units', { Units: 'in-units' }, { cycleTime: '400ms' }) +
      ioDevice('units', silo, [
        output('Scaled', 50, { safeValue: unit, scale: unit }),
        output('Moved', address, { safeValue: safe }),
      ]) +
      connections('units', [
        ['Units.Out', 'units.Scaled'],
        ['Units.Out', 'units.Moved'],
      ]),
  })
  await replaceProject(files(10, 60))
  await expect.poll(() => registersOf(silo).values(50, 60)).toEqual([5, 50])
  await plant.apply(files(2, 70))
  await expect.poll(() => registersOf(silo).values(50, 60, 70)).toEqual([5, safe, 10])
  expect(registersOf(silo).history(50, 0)).not.toContain(25)
  expect(registersOf(silo).history(70, 0)).not.toContain(50)
})
