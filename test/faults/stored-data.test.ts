import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, globSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { describe, expect, test } from 'vitest'
import { spawnEdgewright, temporaryFolder } from '../support/command-line.ts'
import { plcOf } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { clockShiftedBy } from '../support/shifted-clock.ts'

const releases = globSync('data-*.tar.gz', { cwd: join(import.meta.dirname, 'fixtures') })
const notes = '/v1/machine/shift-log/production/call/notes'

function unpacked(release) {
  const folder = temporaryFolder()
  execFileSync('tar', ['-xzf', join(import.meta.dirname, 'fixtures', release), '--no-same-owner', '-C', folder])
  return folder
}

describe.each(releases)('%s', (release) => {
  test('opens whole', async () => {
    const dataDir = unpacked(release)
    const written = new Date(statSync(join(dataDir, 'agent/datalogger/level.db')).mtimeMs + 1000).toISOString()
    await using plant = await startPlant({ dataDir, follow: false })
    await plant.ready()
    const text = async (path) => (await plant.fetch(path)).text()
    expect(await plant.list()).toHaveLength(11)
    expect(await plcOf(plant).value('Control1.Low')).toBe(33)
    expect(await text(notes)).toContain('valve sticks')
    expect((await text('/v4/system/component/recipes/models')).match(/"(rinse|soak)"/g)).toHaveLength(2)
    expect(await text('/v1/notifications')).toContain('Control1.Low')
    expect(
      (await plant.cli('export', 'history', '--session', 'level-history', '--to', written)).stdout.split('\n').length,
    ).toBeGreaterThan(100)
  })

  test('its node runs the stored plan with no operator', async () => {
    const dataDir = join(unpacked(release), 'agent')
    const agent = spawnEdgewright([
      'agent',
      '--hub',
      'https://127.0.0.1:1',
      '--data-dir',
      dataDir,
      '--listen',
      '127.0.0.1',
      '--http-port',
      '0',
      '--https-port',
      '0',
    ])
    const ended = once(agent, 'exit')
    try {
      await expect.poll(() => existsSync(join(dataDir, 'endpoints.json'))).toBe(true)
      const { http } = JSON.parse(readFileSync(join(dataDir, 'endpoints.json'), 'utf8'))
      await expect.poll(async () => (await fetch(http + notes)).text()).toContain('valve sticks')
    } finally {
      agent.kill('SIGINT')
      await ended
    }
  })
})

test.each([
  ['20 years after it was written', -20 * 365],
  ['after the clock has fallen back by 20 years', 20 * 365],
])('a data folder opens %s, and its node connects', async (_when, days) => {
  await using first = await startPlant({ env: clockShiftedBy(days), ready: false })
  const identity = () => readFileSync(join(first.agentDir, 'identity.json'), 'utf8')
  await expect.poll(identity).toContain('"cert"')
  await first.stop()
  await using plant = await startPlant({ dataDir: first.dataDir })
  await expect.poll(async () => (await plant.fetch('/metrics')).text()).toMatch(/^edgewright_agent_connected\S* 1$/m)
})

function markAsNewer(file) {
  if (file.endsWith('.json'))
    return writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), formatVersion: 99 }))
  using database = new DatabaseSync(file)
  database.exec('PRAGMA user_version = 99')
}

const stores = globSync('**/*.{json,sqlite,db}', { cwd: unpacked(releases.at(-1)), exclude: ['**/versions/**'] })
const refusalOf = (store) => `${store} has format version 99`

/** Opens the data of the latest release, in which a newer release has written these stores. */
async function openWithNewer(marked: string[]) {
  const dataDir = unpacked(releases.at(-1))
  for (const store of marked) markAsNewer(join(dataDir, store))
  const contentOf = (store) => readFileSync(join(dataDir, store))
  const before = new Map(marked.map((store) => [store, contentOf(store)]))
  const told = await startPlant({ dataDir, follow: false, ready: false }).then(
    async (running) => {
      await using plant = running
      await plant.fetch('/v1/notifications')
      const report = async () => plant.output + JSON.stringify(await plant.list())
      for (const store of marked) await expect.poll(report, { interval: 250 }).toContain(refusalOf(store))
      return await report()
    },
    (error) => error.message,
  )
  return { told, isUnchanged: (store) => contentOf(store).equals(before.get(store)) }
}

// The node runs on without any of these, so one start shows them all. Every other store gets a start of its own.
const dispensable = stores.filter((store) =>
  /^agent\/(apps|components|datalogger|gateway|machines|notifications)\//.test(store),
)
let sharedOpening: ReturnType<typeof openWithNewer>

test.each(stores)('a newer %s is refused by name, and left as it is', async (store) => {
  const opening = dispensable.includes(store) ? (sharedOpening ??= openWithNewer(dispensable)) : openWithNewer([store])
  const { told, isUnchanged } = await opening
  expect(told).toContain(refusalOf(store))
  expect(isUnchanged(store)).toBe(true)
})
