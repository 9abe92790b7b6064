import { afterAll, beforeAll, expect, test } from 'vitest'
import { temporaryFolder } from '../support/command-line.ts'
import { connections, execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'

const usual = { maxTemp: 250, setpoint: 20, step: 2, gain: 3, noise: 0, lamp: 1 }

function project(changes = {}) {
  const { maxTemp, setpoint, step, gain, noise, lamp } = { ...usual, ...changes }
  const source = `
    TYPE Recipe : STRUCT Heat : INT := 5; Steps : ARRAY[1..3] OF INT := [1, ${step}, 3]; END_STRUCT END_TYPE
    FUNCTION_BLOCK Amplifier VAR Gain : INT := ${gain}; END_VAR VAR_OUTPUT Q : INT; END_VAR Q := Gain; END_FUNCTION_BLOCK
    PROGRAM Oven
      VAR MaxTemp : INT := ${maxTemp}; Amp : Amplifier; END_VAR
      VAR RETAIN Setpoint : INT := ${setpoint}; R : Recipe; END_VAR
      VAR_INPUT Fed : DINT := ${noise}; END_VAR
      VAR_OUTPUT InUse, Gain : INT; Zero : INT := ${noise}; END_VAR
      Amp(); InUse := MaxTemp; Gain := Amp.Q; Zero := 0;
    END_PROGRAM`
  return (
    resource('Program', 'oven', { language: 'st', source }) +
    program('clock', { Ticks: ['out DINT', { initial: noise }] }, execute('io.Ticks++')) +
    task('main', { Clock: 'clock', Oven: 'oven' }) +
    connections('wires', [['Clock.Ticks', 'Oven.Fed']]) +
    resource('IoDevice', 'panel', {
      simulated: {},
      channels: [{ name: 'Lamp', type: 'INT', direction: 'output', initial: lamp }],
    })
  )
}

let plant, plc
beforeAll(async () => {
  plant = await startPlant({ manifests: project() })
  plc = plcOf(plant)
})
afterAll(() => plant?.stop())

const listed = async () =>
  ((await plc.service().status()).differences ?? []).map(({ path, value, initial }) => `${path} ${value} ${initial}`)
const warning = () => plant.condition('Program', 'oven', 'Warning')
const diff = (manifests, ...more) => plant.cli('diff', temporaryFolder({ 'plant.yaml': manifests }), ...more)

test('diff, status and plc status name the variable with both values, until one command takes the new one', async () => {
  const lowered = project({ maxTemp: 180 })
  expect((await diff(lowered)).stdout).toMatch(/keep +Oven.MaxTemp +it stays 250, while the initial value becomes 180/)
  await plant.apply(lowered)
  const words = 'Oven.MaxTemp keeps 250, while its initial value in Git is 180'
  expect(await warning()).toMatchObject({ reason: 'DiffersFromGit', message: expect.stringContaining(words) })
  expect(await plant.condition('Program', 'clock', 'Warning')).toBeUndefined()
  for (const command of [plant.cli('status'), plant.cli('plc', 'status'), diff(lowered)])
    expect(await command).toMatchObject({ code: 0, stdout: expect.stringContaining(words) })

  expect((await plant.cli('plc', 'take-initial')).stdout).toBe('Oven.MaxTemp was 250, and is now 180.\n')
  await expect.poll(() => plc.value('Oven.InUse')).toBe(180)
  await expect.poll(warning).toBeUndefined()
})

test('a revert ends the notice, also for a value that a person has set', async () => {
  await plc.write({ 'Oven.MaxTemp': 200 })
  await plant.apply(project({ maxTemp: 190 }))
  expect(await listed()).toEqual(['Oven.MaxTemp 200 190'])
  await plant.apply(project({ maxTemp: 180 }))
  expect([await listed(), await warning()]).toEqual([[], undefined])
  await plant.apply(project())
  await plc.write({ 'Oven.MaxTemp': 250 })
  await expect.poll(warning).toBeUndefined()
})

test('what a program or a connector sets in each cycle is not listed', async () => {
  await plant.apply(project({ noise: -7 }))
  expect(await listed()).toEqual([])
})

test('elements, members of function blocks and channels are listed and taken one by one', async () => {
  await plant.apply(project({ step: 9, gain: 4, lamp: 5 }))
  expect(await listed()).toEqual(['Oven.R.Steps[2] 2 9', 'panel.Lamp 1 5', 'Oven.AMP.GAIN 3 4'])
  await plc.write({ 'Oven.R.Heat': 77 })
  await plc.service().force({ values: [{ path: 'panel.Lamp', value: 2 }] })
  expect((await plant.cli('plc', 'take-initial')).stderr).toContain('panel.Lamp is forced')
  await plc.service().unforce({})
  expect((await plant.cli('plc', 'take-initial', 'Oven.R.Heat')).stderr).toContain('Oven.R.Heat is not among')
  await plant.cli('plc', 'take-initial', 'Oven.R', 'Oven.Amp.Gain', 'panel.Lamp')
  await expect.poll(() => plc.read('Oven.R', 'Oven.Gain', 'panel.Lamp')).toEqual([{ Heat: 77, Steps: [1, 9, 3] }, 4, 5])
  expect(await listed()).toEqual([])
})

test('the notice of a retained value outlasts a restart, and so does its end', async () => {
  await plc.write({ 'Oven.Setpoint': 185 })
  await plant.apply(project({ step: 9, setpoint: 25, maxTemp: 100 }))
  await plant.stop()
  await plant.start()
  expect([await listed(), await plc.value('Oven.MaxTemp')]).toEqual([['Oven.Setpoint 185 25'], 100])
  expect((await plant.cli('plc', 'keep-running', 'Oven.Setpoint')).stdout).toBe('Oven.Setpoint stays 185.\n')
  await plant.stop()
  await plant.start()
  expect([await listed(), await plc.value('Oven.Setpoint')]).toEqual([[], 185])
})
