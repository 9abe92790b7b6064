import { afterAll, beforeAll, expect, test } from 'vitest'
import { app } from '../support/apps.ts'
import { execute, plcOf, program, task } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { monitorOf, ram } from '../support/system-monitor.ts'
import { answerOf } from '../support/workloads.ts'

let plant: Plant
const { declare, pressure, told } = monitorOf(() => plant)
const events = async () => ((await (await plant.api('/api/v1/events')).json()) as any).items
const stored = async (query: string, field = 'name') =>
  (await answerOf(plant.fetch(`/v1/notifications?${query}`))).body.notifications.map((each) => each[field])

const project = (watchdogTime: string) =>
  manifests(
    program('counter', { Recipe: ['in DINT', { retain: true }], Hang: 'in BOOL' }, execute('while (io.Hang);')),
    task('main', { C: 'counter' }, { cycleTime: '100ms', watchdogTime }),
    app('empty', { 'app.json': {} }),
  )

beforeAll(async () => void (plant = await startPlant({ manifests: project('3s') })))
afterAll(() => plant?.stop())

test('the runtime tells of its start, of apps, of the PLC state and of a watchdog, and the archive outlasts a restart', async () => {
  await plcOf(plant).write({ 'C.Hang': true })
  await expect.poll(() => stored('prefix=Arp.Plc', 'message')).toContain('Plc state changed: Running ==> Faulted')
  await expect.poll(events).toContainEqual(
    expect.objectContaining({
      type: 'Warning',
      reason: 'Arp.Plc.Esm.WatchdogExpired',
      involvedObject: expect.objectContaining({ name: 'local' }),
    }),
  )
  await plant.stop()
  await plant.start({ ready: false })
  const names = await stored('archive=default')
  expect(names.filter((name) => name === 'Arp.System.Acf.SystemManager.Startup')).toHaveLength(2)
  expect(names).toEqual(expect.arrayContaining(['Arp.Plc.Esm.WatchdogExpired', 'Arp.Services.AppManager.Installed']))
})

test('a declared Watchdog stops the PLC in good order, and restarts the runtime once', async () => {
  await plcOf(plant).service().start({ kind: 'warm' })
  await plant.apply(project('20s'))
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
