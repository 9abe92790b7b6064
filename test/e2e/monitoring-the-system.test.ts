import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { writeFiles } from '../support/command-line.ts'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { answerOf, filesIn } from '../support/workloads.ts'

const project =
  program('counter', { Recipe: ['in DINT', { retain: true }] }, execute('')) + task('main', { C: 'counter' })

let plant: Plant
const declare = (spec: object) => plant.apply({ 'monitor.yaml': resource('SystemMonitor', 'site', spec) })
const ram = (spec: object) => ({ name: 'Ram.Any', upperThresh: 0, upperDur: '100ms', lowerDur: '100ms', ...spec })
const pressure = () => expect.poll(() => plant.condition('EdgeNode', 'local', 'MemoryPressure'))
const told = async () =>
  (await answerOf(plant.fetch('/v1/notifications?prefix=Arp.System.Monitoring'))).body.notifications.map(
    ({ severity, message }) => `${severity} ${message}`,
  )

beforeAll(async () => {
  plant = await startPlant({ manifests: project })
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

test('a declared Watchdog stops the PLC in good order, and restarts the runtime once', async () => {
  const pids = () => Promise.all([plant.pid('plc'), plant.pid('sandbox')]).catch(() => [])
  const before = await pids()
  await plcOf(plant).write({ 'C.Recipe': 41 })
  await declare({ memLoad: [ram({ name: 'Ram.Fatal', reaction: 'Watchdog' })] })
  await expect.poll(async () => (await pids()).filter((pid) => !before.includes(pid))).toHaveLength(2)
  await expect.poll(() => plcOf(plant).state()).toBe('Running')
  expect(await plcOf(plant).value('C.Recipe')).toBe(41)
  expect(await (await plant.fetch('/v1/notifications?prefix=Arp.Plc.Esm.Halted')).text()).toContain('Ram.Fatal')

  await plant.stop()
  await plant.start()
  await pressure().toMatchObject({ message: expect.stringContaining('Ram.Fatal') })
  expect((await told()).filter((line) => line.startsWith('Fatal'))).toEqual([
    'Fatal Ram.Fatal: RAM use rose above 0 %; the runtime restarts',
  ])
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
