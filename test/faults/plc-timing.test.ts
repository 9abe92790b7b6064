import { afterAll, beforeAll, expect, test } from 'vitest'
import { execute, plcOf, program, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'

const manifests =
  program(
    'clock',
    {
      Stall: 'in BOOL',
      First: 'out LREAL',
      Due: 'out LREAL',
      OffGrid: 'out DINT',
      LongestStep: 'out LREAL',
      Reach: 'out STRING',
      Queued: 'out DINT',
    },
    execute(`if (cycle.count === 0) io.First = cycle.time
if (cycle.count === 0) while (cycle.notify('Test.Flood')) io.Queued++
const steps = (cycle.time - io.First) / 10
if (Math.abs(steps - Math.round(steps)) > 1e-4 || cycle.time <= io.Due) io.OffGrid++
io.Due = cycle.time
io.LongestStep = Math.max(io.LongestStep, cycle.dt)
io.Reach = [typeof process, typeof globalThis.require, typeof fetch, typeof setTimeout].join()
if (io.Stall) { io.Stall = false; for (const end = Date.now() + 205; Date.now() < end; ); }`),
  ) + task('main', { C: 'clock' }, { cycleTime: '10ms', executionTimeThreshold: '150ms' })

let plant, plc
beforeAll(async () => {
  plant = await startPlant({ manifests })
  plc = plcOf(plant)
})
afterAll(() => plant?.stop())

test('an overrun is counted, and no burst of cycles makes up for it', async () => {
  await plc.write({ 'C.Stall': true })
  await expect.poll(() => plc.value('C.LongestStep')).toBeGreaterThan(0.2)
  const { missedCycles, thresholdExceeded } = await plc.statistics('main')
  expect(missedCycles).toBeGreaterThanOrEqual(20)
  expect(thresholdExceeded).toBeGreaterThanOrEqual(1)
})

test('deadlines are absolute: every 10 ms of 10 s is a cycle, run or counted as missed', async () => {
  const monotonicMs = () => Number(process.hrtime.bigint()) / 1e6
  const first = await plc.value('C.First')
  await expect.poll(() => plc.value('C.Due')).toBeGreaterThan(first + 10_000)
  const [before] = await plc.read('C.Due')
  const { cycles, missedCycles } = await plc.statistics('main')
  const after = monotonicMs()
  expect(cycles + missedCycles).toBeGreaterThanOrEqual(Math.round((before - first) / 10))
  expect(cycles + missedCycles).toBeLessThanOrEqual((after - first) / 10 + 1)
  expect(await plc.value('C.OffGrid')).toBe(0)
})

test('a program reaches nothing of Node', async () => {
  expect(await plc.value('C.Reach')).toBe('undefined,undefined,undefined,undefined')
})

test('a program that floods its message queue is told so, and does not wait', async () => {
  expect(await plc.value('C.Queued')).toBeGreaterThanOrEqual(64)
  expect(await plc.value('C.Queued')).toBeLessThan(1000)
})
