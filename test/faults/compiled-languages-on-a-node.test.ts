import { afterAll, beforeAll, expect, test } from 'vitest'
import { plcOf } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { threeLanguages } from '../support/three-languages.ts'
import { waitFor } from '../support/wait.ts'

let plant, plc
beforeAll(async () => {
  plant = await startPlant({ manifests: threeLanguages(0) })
  plc = plcOf(plant)
  await waitFor(
    async () => (await plc.value('S.Elapsed')) > 200,
    () => 'the first cycles',
  )
})
afterAll(() => plant?.stop())

test('timers, block instances and ports keep their state through online changes', async () => {
  for (const version of [1, 2, 3]) {
    await plant.apply(threeLanguages(version))
    await expect.poll(() => plc.read('S.Version', 'W.Version')).toEqual([version, version])
  }
  const [count, ...others] = await plc.read('S.Count', 'S.Metered', 'W.Count', 'S.Edges', 'S.Slips', 'T.Slips')
  expect(others).toEqual([count, count, 1, 0, 0])
  expect(await plc.value('S.Elapsed')).toBeGreaterThanOrEqual((count - 1) * 10)
})

test('a retained timer goes on after a warm start, and another begins again', async () => {
  await plc.service().stop()
  const before = await plc.value('S.Retained')
  await plc.service().start({ kind: 'warm' })
  await expect.poll(() => plc.value('S.Count')).toBeGreaterThan(0)
  const [retained, elapsed] = await plc.read('S.Retained', 'S.Elapsed')
  expect(retained - elapsed).toBe(before + 10)
})

test.each([
  ['S', 1, { reason: 'ProgramException', program: 'sequence', line: 16, message: 'division by zero' }],
  ['W', 1, { reason: 'ProgramException', program: 'doubler', message: expect.stringContaining('out of bounds') }],
  ['S', 2, { reason: 'WatchdogExpired', program: 'sequence', line: 17 }],
  ['W', 2, { reason: 'WatchdogExpired', program: 'doubler' }],
])('%s with Trip %i stops the PLC with safe outputs, and it starts again', async (instance, trip, fault) => {
  await plant.apply(threeLanguages(3, trip === 2 ? '2s' : '20s'))
  await plc.write({ [`${instance}.Trip`]: trip })
  await expect.poll(() => plc.service().status()).toMatchObject({ state: 'Faulted', fault })
  expect(await plc.value('S.Valve')).toBe(false)
  await plc.service().start({ kind: 'warm' })
  await expect.poll(() => plc.value('S.Valve')).toBe(true)
})
