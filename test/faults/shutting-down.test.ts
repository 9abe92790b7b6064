import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { plcOf } from '../support/control-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { isAlive } from '../support/processes.ts'
import { pumpProject } from '../support/pump.ts'
import { startWitnessDevice, type WitnessDevice } from '../support/witness-device.ts'

let plant: Plant
let device: WitnessDevice

beforeAll(async () => {
  device = await startWitnessDevice()
  plant = await startPlant({ manifests: pumpProject(device, 'local') })
})
afterAll(() => Promise.all([plant?.stop(), device?.stopListening()]))

async function crashWithoutRecords() {
  await plant.crash()
  for (const host of ['plc', 'sandbox']) rmSync(join(plant.agentDir, `run/${host}.process`))
}

it.each([
  ['that runs', 1, () => undefined],
  ['whose "up" was killed', 2, () => plant.crash()],
  ['whose processes left no record, as those of release 0.1.0', 3, crashWithoutRecords],
])('ends a node %s, with safe outputs and its retained values stored', async (_which, batch, prepare) => {
  await expect.poll(() => device.value('coil', 0)).toBe(1)
  await plcOf(plant).write({ 'Pump.Batch': batch })
  const pids = [plant.process.pid!, await plant.pid('sandbox'), await plant.pid('plc')]
  await prepare()
  expect(await plant.cli('shutdown')).toMatchObject({ code: 0, stderr: '' })
  expect([device.value('coil', 0), pids.filter(isAlive)]).toEqual([0, []])
  await plant.stop()
  await plant.start()
  expect(await plcOf(plant).value('Pump.Batch')).toBe(batch)
})

it('succeeds where nothing runs, and fails for a folder that does not exist', async () => {
  await plant.stop()
  expect(await plant.cli('shutdown')).toMatchObject({ code: 0, stdout: `No node runs from ${plant.dataDir}.\n` })
  expect(await edgewright(['shutdown', '--data-dir', join(temporaryFolder(), 'typo')])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('there is no data folder'),
  })
})
