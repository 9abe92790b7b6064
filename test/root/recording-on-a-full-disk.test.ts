import { join } from 'node:path'
import { expect, test } from 'vitest'
import { temporaryFolder } from '../support/command-line.ts'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { dishonestRows, historyOf, integrityOf, jumpsIn, session } from '../support/logged-data.ts'
import { startPlant } from '../support/plant.ts'
import { SmallDisk } from '../support/small-disk.ts'
import { answerOf } from '../support/workloads.ts'

const names = (count: number) => ['C.Count', ...Array.from({ length: count }, (_none, index) => `C.More[${index}]`)]

test('a full disk shows in status, the cycle runs on, and recording resumes by itself', async () => {
  const dataDir = temporaryFolder()
  using logs = new SmallDisk(join(dataDir, 'agent/datalogger'), 64)
  using archives = new SmallDisk(join(dataDir, 'agent/notifications'), 4)
  const source = execute(`if (++io.Count % 100 === 0) cycle.notify('Plant.Tick', { message: String(io.Count) })`)
  await using plant = await startPlant({
    dataDir,
    manifests:
      program('counter', { Count: 'out DINT', More: 'out ARRAY[0..994] OF BOOL' }, source) +
      task('main', { C: 'counter' }, { cycleTime: '2ms' }) +
      session('narrow', names(0)) +
      session('wide', names(995), { maxFileSize: 30_000_000 }) +
      resource('NotificationArchive', 'plant', { notifications: ['Plant'] }),
  })
  const plc = plcOf(plant)
  const reasons = async () =>
    (await plant.list())
      .filter(({ kind }) => /Logger|Archive/.test(kind))
      .map(({ status }) => status.conditions.find(({ type }) => type === 'Ready').reason)

  for (const disk of [logs, archives]) disk.fill()
  await expect.poll(reasons).toEqual(['DiskFull', 'DiskFull', 'DiskFull'])
  // More samples than the wide session can hold in memory.
  const goal = (await plc.value('C.Count')) + 3000
  await expect.poll(() => plc.value('C.Count'), { timeout: 60_000 }).toBeGreaterThan(goal)
  for (const disk of [logs, archives]) disk.free()
  await plant.ready()

  const countsOf = (name: string) => historyOf(plant, name, { variables: ['C.Count'] })
  await expect.poll(async () => (await countsOf('wide')).at(-1).values[0], { interval: 500 }).toBeGreaterThan(goal)
  const [narrow, wide] = [await countsOf('narrow'), await countsOf('wide')]
  expect(jumpsIn(narrow)).toEqual([])
  expect(jumpsIn(wide).length).toBeGreaterThan(0)
  expect([...dishonestRows(narrow, 2), ...dishonestRows(wide, 2)]).toEqual([])
  expect(integrityOf(join(plant.agentDir, 'datalogger/wide.db'))).toBe('ok')
  const { notifications } = (await answerOf(plant.fetch('/v1/notifications?archive=plant&limit=1000'))).body
  const ticks = notifications.map(({ message }) => Number(message)).toReversed()
  expect(ticks).toEqual(ticks.map((_tick, index) => ticks[0] + 100 * index))
  expect(ticks.length).toBeGreaterThanOrEqual(30)
})
