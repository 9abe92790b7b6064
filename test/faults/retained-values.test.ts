import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { temporaryFolder } from '../support/command-line.ts'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { unusedPort } from '../support/unused-port.ts'

const retained = (type, more = {}): [string, object] => [`local ${type}`, { retain: true, ...more }]
const recipe = (members) => ({
  types: [{ name: 'Recipe', members: Object.entries(members).map(([name, type]) => ({ name, type })) }],
})
const counting = 'io.Count++; io.Cycles++'

function project(ports = {}, { body = counting, more = {}, instance = 'M' } = {}) {
  const all = { Total: retained('INT'), Count: retained('DINT'), Cycles: retained('DINT'), ...ports }
  const declared = Object.fromEntries(Object.entries(all).filter(([, port]) => port))
  return program('meter', declared, execute(body), more) + task('main', { [instance]: 'meter' })
}

let plant, plc
beforeAll(async () => {
  plant = await startPlant({ manifests: project() })
  plc = plcOf(plant)
})
afterAll(() => plant?.stop())

async function killPlc() {
  const pid = await plant.pid('plc')
  process.kill(pid, 'SIGKILL')
  await expect.poll(() => plant.pid('plc').catch(() => pid)).not.toBe(pid)
  await expect.poll(() => plc.state().catch(() => 'Empty')).not.toBe('Empty')
}

async function cutPower() {
  const pids = [await plant.pid('plc'), await plant.pid('sandbox')]
  await plant.crash()
  for (const pid of pids) process.kill(pid, 'SIGKILL')
  await plant.start({ ready: false })
}

describe('a value whose port is gone', () => {
  test('comes back when a rename is reverted, also after a kill', async () => {
    await plc.write({ 'M.Total': 12_345 })
    await plant.apply(project({}, { instance: 'Renamed' }))
    expect(await plc.value('Renamed.Total')).toBe(0)
    await killPlc()
    await plant.apply(project())
    expect(await plc.value('M.Total')).toBe(12_345)
  })

  test('comes back when the port is retained again, unless it has lived on', async () => {
    await plant.apply(project({ Total: 'local INT' }))
    await plc.write({ 'M.Total': 7 })
    await plant.apply(project())
    expect(await plc.value('M.Total')).toBe(7)
    await plant.apply(project({ Total: 'local INT' }))
    await plc.service().start({ kind: 'warm' })
    expect(await plc.value('M.Total')).toBe(0)
    await plant.apply(project())
    expect(await plc.value('M.Total')).toBe(7)
  })
})

describe('a changed type', () => {
  test('converts a counter without losing a count', async () => {
    await plc.write({ 'M.Count': 0, 'M.Cycles': 0 })
    for (const type of ['LREAL', 'UINT', 'DINT']) {
      await plant.apply(project({ Count: retained(type) }))
      const [count, cycles] = await plc.read('M.Count', 'M.Cycles')
      expect(count).toBe(cycles)
    }
  })

  test.each(['Running', 'Stopped'])('keeps what does not fit, member by member, while %s', async (state) => {
    const wide = project(
      { R: retained('Recipe') },
      { more: recipe({ Name: 'STRING[20]', Steps: 'ARRAY[1..3] OF DINT', Heat: 'REAL' }) },
    )
    await plant.apply(wide)
    if (state === 'Stopped') await plc.service().stop()
    await plc.write({ 'M.R': { Name: 'rye', Steps: [1, 100_000, 3], Heat: 1.5 } })
    await plant.apply(
      project(
        { R: retained('Recipe') },
        { more: recipe({ New: 'BOOL', Steps: 'ARRAY[1..2] OF INT', Name: 'WSTRING[5]' }) },
      ),
    )
    expect(await plc.value('M.R')).toEqual({ New: false, Steps: [1, 0], Name: 'rye' })
    await plc.write({ 'M.R.Steps[1]': 11 })
    await killPlc()
    await plant.apply(wide)
    if (state === 'Stopped') await plc.service().start({ kind: 'warm' })
    expect(await plc.value('M.R')).toEqual({ Name: 'rye', Steps: [11, 100_000, 3], Heat: 1.5 })
  })
})

test('diff lists what would be reset, removed, converted and restored', async () => {
  const before = { Big: retained('DINT'), Row: retained('ARRAY[1..4] OF INT'), Old: retained('BOOL'), Plain: 'in INT' }
  await plant.apply(project({ ...before, Back: retained('INT') }))
  await plc.write({ 'M.Total': 5, 'M.Big': 100_000, 'M.Row': [1, 2, 3, 4], 'M.Plain': 6, 'M.Back': 8 })
  await plant.apply(project(before))
  const after = { Total: retained('SINT'), Big: retained('INT'), Row: retained('ARRAY[1..2] OF INT'), Plain: 'in DINT' }
  const folder = temporaryFolder({ 'plant.yaml': project({ ...after, Back: retained('INT') }) })
  const effects = async (...more) =>
    JSON.parse((await plant.cli('diff', folder, '-o', 'json', ...more)).stdout).values[0].effects.map(
      ({ action, path, value, newValue }) => [action, path, value, newValue].filter(Boolean).join(' '),
    )
  expect(await effects()).toEqual([
    'reset M.Big 100000 0',
    'reset M.Plain 6 0',
    'remove M.Row[3:4] [3, 4]',
    'remove M.Old false',
    'restore M.Back 8',
    'convert M.Total 5',
  ])
  expect((await plant.cli('diff', folder)).stdout).toMatch(
    /reset +M.Big +from 100000 to 0; DINT becomes INT; the old value is kept for 30 days/,
  )
  expect(await effects('--hub-url', `https://127.0.0.1:${await unusedPort()}`)).toEqual([
    'reset M.Plain 0',
    'may reset M.Total',
    'may reset M.Big',
    'remove M.Row[3:4]',
    'remove M.Old',
  ])
  await plc.service().start({ kind: 'cold' })
})

describe('export and import', () => {
  test('carry every value to a project with other types, and name what is left', async () => {
    await plant.apply(project({ Big: retained('DINT'), Gone: retained('DINT') }))
    await plc.write({ 'M.Total': 5, 'M.Big': 100_000, 'M.Gone': 9 })
    await plant.apply(project({ Big: retained('DINT') }))
    const exported = JSON.parse(JSON.stringify(await plc.service().exportRetained()))
    await plant.apply(project({ Total: retained('LINT'), Big: retained('INT') }))
    await plc.service().start({ kind: 'cold' })
    expect(await plc.service().importRetained({ retained: exported })).toEqual({
      taken: 3,
      notTaken: [{ name: 'M.Big', reason: 'INT cannot hold all of the DINT value' }],
    })
    await killPlc()
    await plant.apply(project({ Big: retained('DINT'), Gone: retained('DINT') }))
    expect(await plc.read('M.Total', 'M.Big', 'M.Gone')).toEqual([5, 100_000, 9])

    await using spare = await startPlant()
    await plcOf(spare).service().importRetained({ retained: exported })
    await spare.stop()
    await spare.start()
    await spare.apply(project({ Total: retained('DINT'), Gone: retained('DINT') }))
    expect(await plcOf(spare).read('M.Total', 'M.Gone')).toEqual([5, 9])
  })

  test('refuse values that do not agree with their types, and change nothing', async () => {
    const exported = await plc.service().exportRetained()
    exported.held.at(-1).bytes = 'AA=='
    await expect(plc.service().importRetained({ retained: exported })).rejects.toThrow('the size of its type')
    expect(await plc.value('M.Total')).toBe(5)
  })
})

test('a cold start erases kept values too', async () => {
  await plant.apply(project())
  await plc.service().start({ kind: 'cold' })
  await killPlc()
  await plant.apply(project({ Gone: retained('DINT') }))
  expect(await plc.read('M.Total', 'M.Gone')).toEqual([0, 0])
})

describe("a Rollout's return", () => {
  const rollout = resource('Rollout', 'careful', { soakTime: '10m' })
  const good = { Text: retained('STRING'), Plain: 'in DINT', Trip: 'in BOOL' }
  const bad = (n) =>
    project(
      { ...good, Total: retained('LREAL'), Text: retained('INT'), Plain: 'in INT' },
      { body: `${counting}; io.Total += ${n}; if (io.Trip) throw new Error('bug')` },
    )

  beforeAll(async () => {
    await plant.apply(project(good))
    await plant.apply({ 'rollout.yaml': rollout })
  })

  test('restores a value that is not retained, where the PLC has kept running', async () => {
    await plc.write({ 'M.Plain': 42 })
    await plant.save(bad(0))
    await expect.poll(() => plc.value('M.Plain')).toBe(0)
    await expect.poll(async () => (await plant.cli('rollout', 'undo')).code).toBe(0)
    await expect.poll(() => plc.value('M.Plain')).toBe(42)
  })

  test.each([
    [1, 'a fault', () => undefined],
    [2, 'a kill and a fault', killPlc],
    [3, 'a power cut and a fault', cutPower],
  ])('%i: restores what the change reset, and nothing else, after %s', async (n, _what, mishap) => {
    await plc.write({ 'M.Total': 1000 * n, 'M.Text': `batch ${n}` })
    await plant.save(bad(n))
    await expect.poll(() => plc.value('M.Total')).toBeGreaterThan(1000 * n)
    await plc.write({ 'M.Count': 1_000_000 * n })
    await mishap()
    await expect.poll(() => plc.write({ 'M.Trip': true }).then(() => true)).toBe(true)
    await expect.poll(() => plc.value('M.Text')).toBe(`batch ${n}`)
    expect(await plc.value('M.Total')).toBe(1000 * n)
    expect(await plc.value('M.Count')).toBeGreaterThanOrEqual(1_000_000 * n)
    await expect.poll(plc.state).toBe('Running')
  })
})
