import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { writeFiles } from '../support/command-line.ts'
import { execute, program, resource, task } from '../support/control-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { monitorOf, ram } from '../support/system-monitor.ts'
import { filesIn } from '../support/workloads.ts'

let plant: Plant
const { declare, pressure, told } = monitorOf(() => plant)

beforeAll(async () => {
  plant = await startPlant({
    manifests: program('idle', {}, execute('')) + task('main', { I: 'idle' }, { cycleTime: '1s' }),
  })
})
afterAll(() => plant.stop())

test('a crossed threshold is a condition, a warning and a diagnostic folder, of which the newest ten stay', async () => {
  const diagnostics = join(plant.agentDir, 'diagnostics')
  writeFiles(
    diagnostics,
    Object.fromEntries(Array.from({ length: 12 }, (_none, index) => [`200101${10 + index}T0_Old/event.json`, ''])),
  )
  const diagnosticSets = [{ name: 'all', collectLogs: true, ramLoads: true, cpuLoads: true }]
  await declare({ diagnosticSets, memLoad: [ram({ diagSetName: 'all' })] })
  await pressure().toMatchObject({
    status: 'True',
    message: expect.stringContaining('Ram.Any: RAM use rose above 0 %'),
  })
  await expect.poll(told).toContain('Warning Ram.Any: RAM use rose above 0 %')

  const folder = () => join(diagnostics, readdirSync(diagnostics).find((name) => name.endsWith('_Ram.Any')) ?? 'none')
  await expect
    .poll(() => filesIn(folder()))
    .toEqual([
      'event.json',
      'meminfo.txt',
      'metrics.txt',
      'notifications.jsonl',
      'processes.jsonl',
      'threads.jsonl',
      'workload-logs.jsonl',
    ])
  expect(readFileSync(join(folder(), 'metrics.txt'), 'utf8')).toContain(
    'edgewright_monitor_load_percent{threshold="Ram.Any"',
  )
  expect(readdirSync(diagnostics)).toHaveLength(10)
  expect(readdirSync(diagnostics)).not.toContain('20010112T0_Old')

  await declare({ memLoad: [ram({ upperThresh: 100 })] })
  await expect.poll(told).toContain('Info Ram.Any: RAM use fell below 100 %')
  await pressure().not.toMatchObject({ message: expect.stringContaining('Ram.Any') })
})

test('under up a built-in Watchdog only warns, and there is no reserve file', async () => {
  const pid = await plant.pid('plc')
  await declare({ memLoad: [{ name: 'RamLoad.Swd', upperThresh: 0 }], reserveFileSizeInPercent: 1 })
  await expect.poll(told).toContain('Warning RamLoad.Swd: RAM use rose above 0 %')
  expect(await plant.pid('plc')).toBe(pid)
  expect(existsSync(join(plant.agentDir, 'monitor/reserve.bin'))).toBe(false)
})

test('a core that the node lacks is a warning, and each mistake is named', async () => {
  await declare({ cpuLoad: [{ name: 'Far', cpu: 4096, upperThresh: 50 }] })
  expect(await plant.condition('SystemMonitor', 'site', 'Warning')).toMatchObject({ reason: 'NoSuchCore' })
  const cpuLoad = [
    { name: 'New' },
    { name: 'RamLoad.Warn' },
    { name: 'Full.Load.Warn', lowerThresh: 99, diagSetName: 'none' },
    { name: 'Far', upperThresh: 1 },
  ]
  const printed = await plant.save({ 'other.yaml': resource('SystemMonitor', 'other', { cpuLoad }) })
  for (const message of [
    'needs upperThresh',
    'move it to memLoad',
    'not be above upperThresh',
    'no such diagnostic set',
    'the threshold Far already',
  ])
    expect(printed).toContain(message)
})
