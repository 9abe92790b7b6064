import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { repository, temporaryFolder } from '../support/command-line.ts'
import { plcOf } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { clockShiftedBy } from '../support/shifted-clock.ts'

// The release 0.1.0 wrote retained.json while it ran this project.
const fixture = join(repository, 'test/faults/fixtures/retained-0.1.0')
const original = readFileSync(join(fixture, 'plant.yaml'), 'utf8')
const changed = original.replace('Total : INT', 'Total : DINT').replace('R : Recipe;', '')
const recipe = { Name: 'rye', Steps: [1.5, 2, 3] }

const dataDir = join(temporaryFolder(), 'data')
const fileOf = (name) => join(dataDir, 'agent/plc', name)

beforeAll(() => {
  mkdirSync(fileOf(''), { recursive: true })
  copyFileSync(join(fixture, 'retained.json'), fileOf('retained.json'))
})

test('the values of the first release open whole, also where the project has changed meanwhile', async () => {
  await using plant = await startPlant({ dataDir, manifests: changed })
  const plc = plcOf(plant)
  await expect
    .poll(() => plc.read('B.Total', 'B.Energy', 'B.Note', 'B.Baked'))
    .toEqual([12_345, 2n ** 53n + 1n, 'Grüße', 1])
  await plant.apply(original)
  expect(await plc.read('B.Total', 'B.R')).toEqual([12_345, recipe])
})

test('a power cut between the two files of a change loses nothing, and a value is kept for 29 days', async () => {
  const before = readFileSync(fileOf('retained.json'))
  await (await startPlant({ dataDir, manifests: changed })).stop()
  writeFileSync(fileOf('retained.json'), before)
  await using plant = await startPlant({ dataDir, manifests: original, env: clockShiftedBy(29) })
  expect(await plcOf(plant).read('B.Total', 'B.R')).toEqual([12_345, recipe])
  await plant.apply(changed)
})

test('a value is dropped 30 days after its port', async () => {
  await using plant = await startPlant({ dataDir, manifests: changed, env: clockShiftedBy(60) })
  await plant.apply(original)
  expect(await plcOf(plant).read('B.Total', 'B.R.Name')).toEqual([12_345, ''])
})

test('a damaged ledger is reported, and the present values stay', async () => {
  writeFileSync(fileOf('retained-ledger.json'), '{"formatVersion":1,"content":[]}')
  await using plant = await startPlant({ dataDir, manifests: original })
  expect(await plcOf(plant).value('B.Total')).toBe(12_345)
  expect((await plant.condition('Program', 'baker', 'Warning')).message).toContain('absent ports could not be read')
})
