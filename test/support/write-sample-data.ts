// Writes the small data folder of this release, which every later one must open. Run it once for each release.
import { execFileSync } from 'node:child_process'
import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { productVersion } from '../../src/resources/product-version.ts'
import { repository } from './command-line.ts'
import { plcOf } from './control-project.ts'
import { startPlant } from './plant.ts'
import { waitFor } from './wait.ts'

await using plant = await startPlant({
  paths: ['control.yaml', 'workloads.yaml'].map((file) => join(repository, 'examples/plant', file)),
})
await plant.cli('plc', 'set', 'Control1.Low=33')
await plant.fetch('/v1/machine/shift-log/production/call/notes/early', { json: { text: 'valve sticks' } })
await plant.fetch('/v4/system/component/recipes/models', { json: { name: 'soak', litres: 70 } })
await waitFor(
  async () => (await plcOf(plant).value('Control1.Cycles')) > 100,
  () => 'some history',
)
await plant.stop()

const fixtures = join(repository, 'test/faults/fixtures')
mkdirSync(fixtures, { recursive: true })
const leftOut = ['run', 'endpoints.json', 'kubeconfig'].map((name) => `--exclude=${name}`)
execFileSync('tar', [
  '-czf',
  join(fixtures, `data-${productVersion}.tar.gz`),
  '--numeric-owner',
  ...leftOut,
  '-C',
  plant.dataDir,
  '.',
])
