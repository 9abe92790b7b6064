import { join } from 'node:path'
import { expect, test } from 'vitest'
import { temporaryFolder } from '../support/command-line.ts'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { SmallDisk } from '../support/small-disk.ts'

const project = (ports) =>
  program('meter', { Count: ['out DINT', { retain: true }], ...ports }, execute('io.Count++')) +
  task('main', { M: 'meter' }) +
  resource('EdgeNode', 'local', { plc: { retainInterval: '100ms' } })
const retained = (type) => [`in ${type}`, { retain: true }]

test('a full disk stops no PLC, and a change and a kill on it lose nothing that was stored', async () => {
  const dataDir = join(temporaryFolder(), 'data')
  using disk = new SmallDisk(join(dataDir, 'agent/plc'), 1)
  await using plant = await startPlant({
    dataDir,
    manifests: project({ Total: retained('INT'), Old: retained('INT') }),
  })
  const plc = plcOf(plant)
  await plc.write({ 'M.Total': 12_345, 'M.Old': 7 })
  // A write that is under way while the disk fills gives its block back.
  const failure = () => (disk.fill(), plant.condition('Program', 'meter'))
  await expect.poll(failure).toMatchObject({ reason: 'RetainFailed', message: expect.stringContaining('ENOSPC') })

  await plant.save(project({ Total: retained('DINT'), New: 'in BOOL' }))
  await expect.poll(() => plc.read('M.Total', 'M.New')).toEqual([12_345, false])
  const pid = await plant.pid('plc')
  process.kill(pid, 'SIGKILL')
  await expect.poll(() => plant.pid('plc').catch(() => pid)).not.toBe(pid)
  await expect.poll(() => Promise.all([plc.state(), plc.value('M.Total')])).toEqual(['Running', 12_345])
  const exported = await plc.service().exportRetained()
  await expect(plc.service().importRetained({ retained: exported })).rejects.toThrow('cannot be stored')

  disk.free()
  await plant.apply(project({ Total: retained('DINT'), Old: retained('INT') }))
  expect(await plc.read('M.Total', 'M.Old')).toEqual([12_345, 7])
})
