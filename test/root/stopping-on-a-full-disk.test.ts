import { join } from 'node:path'
import { expect, test } from 'vitest'
import { temporaryFolder } from '../support/command-line.ts'
import { execute, plcOf, program, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { SmallDisk } from '../support/small-disk.ts'

test('a stop outlasts a restart, and a start ends it, even where the disk has no free block', async () => {
  const dataDir = temporaryFolder()
  using disk = new SmallDisk(join(dataDir, 'agent/plc'), 1)
  const manifests = program('counter', { Count: 'out DINT' }, execute('io.Count++')) + task('main', { C: 'counter' })
  await using plant = await startPlant({ dataDir, manifests })
  const plc = plcOf(plant)
  disk.fill()

  await plc.service().stop({})
  await expect.poll(() => plant.condition('Task', 'main', 'Warning')).toMatchObject({ reason: 'LatchFailed' })
  await plant.stop()
  await plant.start({ ready: false })
  expect(await plc.state()).toBe('Stopped')

  await plc.service().start({ kind: 'warm' })
  await plant.stop()
  await plant.start({ ready: false })
  expect(await plc.state()).toBe('Running')
})
