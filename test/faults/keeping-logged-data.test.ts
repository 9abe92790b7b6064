import { readdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { execute, plcOf, program, task } from '../support/control-project.ts'
import { dishonestRows, historyOf, integrityOf, jumpsIn, session, tablesOf } from '../support/logged-data.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { waitFor } from '../support/wait.ts'

const project = (more = '') =>
  program(
    'counter',
    { Count: 'out DINT', Fixed: ['out DINT', { initial: 7 }], Text: 'out STRING[400]' },
    execute(`io.Count++; io.Text = String(io.Count).padEnd(400); ${more}`),
  ) + task('main', { C: 'counter' }, { cycleTime: '5ms' })
const bulky = ['C.Count', 'C.Text', 'C.Fixed']
const count = { variables: ['C.Count'] }

let plant: Plant
const pathOf = (name = '') => join(plant.agentDir, 'datalogger', name)
const filesOf = (name: string) => readdirSync(pathOf()).filter((file) => file.startsWith(name) && !file.includes('-'))
const declare = (...sessions: string[]) => plant.apply({ 'sessions.yaml': manifests(...sessions) })
const plc = () => plcOf(plant)

/** Waits until so many more cycles are recorded, and answers all rows. */
async function recorded(name: string, cycles: number) {
  const goal = (await plc().value('C.Count')) + cycles
  const from = Date.now()
  await waitFor(
    async () => Number((await historyOf(plant, name, { ...count, from })).at(-1)?.values[0]) > goal,
    () => `cycle ${goal} in ${name}`,
  )
  return historyOf(plant, name, count)
}

beforeAll(async () => {
  plant = await startPlant({ manifests: project() })
})
afterAll(() => plant.stop())

describe('a session that logs without pause', () => {
  const maxFileSize = 50_000

  beforeAll(async () => {
    await declare(
      session('three', bulky, { maxFileSize, rollover: true, maxFiles: 3 }),
      session('endless', bulky, { maxFileSize, rollover: true, maxFiles: -1 }),
      session('single', bulky, { maxFileSize, rollover: true, maxFiles: 0, storeChangesOnly: true }),
      session('emptied', bulky, { maxFileSize, deleteRatio: 100 }),
      session('memory', bulky, { maxFileSize, type: 'volatile' }),
    )
    await recorded('three', 600)
    await plc().service().stop()
    for (const name of ['three', 'endless', 'single', 'emptied']) await historyOf(plant, name, count)
  })
  afterAll(() => plc().service().start({ kind: 'hot' }))

  test('rolls over into numbered files, of which maxFiles stay', () => {
    const indices = filesOf('three.db.')
      .map((file) => Number(file.split('.')[2]))
      .sort((a, b) => a - b)
    expect(indices).toEqual([expect.toSatisfy((index) => index > 1), indices[0] + 1])
    expect(filesOf('endless')).toContain('endless.db.0')
    expect(filesOf('single')).toEqual(['single.db'])
    expect(filesOf('memory')).toEqual([])
    for (const file of filesOf('')) expect(statSync(pathOf(file)).size, file).toBeLessThanOrEqual(maxFileSize + 8192)
  })

  test('is read across its files as one series, forwards and backwards', async () => {
    const rows = await historyOf(plant, 'endless', count)
    expect(rows.length).toBeGreaterThan(600)
    expect([...jumpsIn(rows), ...dishonestRows(rows, 5)]).toEqual([])
    expect((await historyOf(plant, 'endless', { ...count, descending: true })).toReversed()).toEqual(rows)
    expect(tablesOf(pathOf('endless.db.0'))[0].rows[0][2]).toBe(rows[0].values[0])
  })

  test.each([
    ['single', 20],
    ['memory', 20],
    ['emptied', 1],
  ])('or deletes its oldest rows (%s), but no value that a later NULL stands for', async (name, least) => {
    const rows = await historyOf(plant, name)
    expect(rows.length).toSatisfy((length) => length >= least && length < 120)
    expect(jumpsIn(rows)).toEqual([])
    expect(rows.at(-1).values[0]).toBe(await plc().value('C.Count'))
    expect(rows[0].values[2]).toBe(7)
  })
})

describe('recorded rows', () => {
  test('go on without a gap or a repeat over an online change and changed intervals', async () => {
    await declare(session('steady', ['C.Count'], { writeInterval: 100_000 }))
    await recorded('steady', 20)
    await plant.apply(project('io.Fixed = 7'))
    for (const publishInterval of ['70ms', '90ms']) {
      await declare(session('steady', ['C.Count'], { writeInterval: 100_000 }, { publishInterval }))
      await recorded('steady', 20)
    }
    const rows = await recorded('steady', 20)
    expect([...jumpsIn(rows), ...dishonestRows(rows, 5)]).toEqual([])
  })

  test('outlast a changed variable list, which begins a table of its own', async () => {
    const before = await recorded('steady', 0)
    await declare(session('steady', ['C.Fixed', 'C.Count']))
    const rows = await recorded('steady', 20)
    expect(rows.slice(0, before.length)).toEqual(before)
    expect(jumpsIn(rows)).toEqual([])
    expect(tablesOf(pathOf('steady.db')).map(({ columns }) => columns.length)).toEqual([3, 4])
  })

  test('show a stop of the PLC as a gap, also if the session changed meanwhile', async () => {
    await plc().service().stop()
    const from = (await historyOf(plant, 'steady', count)).at(-1).time
    await declare(session('steady', ['C.Fixed', 'C.Count'], {}, { publishInterval: '60ms' }))
    await plc().service().start({ kind: 'hot' })
    await recorded('steady', 5)
    expect((await historyOf(plant, 'steady', { from }))[1].consistent).toBe(false)
  })

  test('are all written while another process reads, holds a transaction, or locks the file', async () => {
    await declare(session('shared', ['C.Count']))
    await recorded('shared', 5)
    using other = new DatabaseSync(pathOf('shared.db'), { timeout: 5000 })
    const cyclesPass = async (cycles: number) => {
      const goal = (await plc().value('C.Count')) + cycles
      await expect.poll(() => plc().value('C.Count')).toBeGreaterThan(goal)
    }
    for (const begin of ['BEGIN; SELECT count(*) FROM edgewright_layouts', 'BEGIN IMMEDIATE']) {
      other.exec(begin)
      await cyclesPass(100)
      expect(tablesOf(pathOf('shared.db'))[0].rows.length).toBeGreaterThan(0)
      other.exec('COMMIT')
    }
    const rows = await recorded('shared', 5)
    expect([...jumpsIn(rows), ...dishonestRows(rows, 5)]).toEqual([])
    await plant.ready()
  })

  test('are in a sound file after kill -9, and the gap shows', async () => {
    await declare(
      session('killed', bulky, { maxFileSize: 50_000, rollover: true, maxFiles: -1 }),
      session('kept', ['C.Count']),
    )
    const before = await recorded('kept', 100)
    const pid = await plant.pid('plc')
    await plant.crash()
    process.kill(pid, 'SIGKILL')
    for (const file of [...filesOf('killed'), 'kept.db']) expect(integrityOf(pathOf(file))).toBe('ok')
    await plant.start()
    await expect
      .poll(async () => jumpsIn(await historyOf(plant, 'kept')).map(({ consistent }) => consistent))
      .toEqual([false])
    expect((await historyOf(plant, 'kept')).slice(0, before.length)).toEqual(before)
  })

  test('begin as soon as a session that replaces the only other one is Ready', async () => {
    await declare(session('before', ['C.Count']))
    await declare(session('after', ['C.Count']))
    const count = await plc().value('C.Count')
    expect((await recorded('after', 5))[0].values[0]).toBeLessThanOrEqual(count + 1)
  })

  test('that wait for writeInterval are written at a shutdown', async () => {
    await declare(session('patient', ['C.Count'], { writeInterval: 100_000 }))
    const goal = (await plc().value('C.Count')) + 20
    await expect.poll(() => plc().value('C.Count')).toBeGreaterThan(goal)
    await plant.stop()
    expect(tablesOf(pathOf('patient.db'))[0].rows.at(-1)[2]).toBeGreaterThan(goal)
  })

  test("begin anew beside a damaged file, and never touch a newer release's", async () => {
    writeFileSync(pathOf('patient.db'), 'no database'.repeat(1000))
    using newer = new DatabaseSync(pathOf('newer.db'))
    newer.exec('PRAGMA user_version = 99')
    await plant.start()
    await recorded('patient', 5)
    expect(filesOf('patient')).toEqual(['patient.db', 'patient.db.damaged'])
    await plant.save({ 'sessions.yaml': session('newer', ['C.Count']) })
    await expect
      .poll(() => plant.condition('LoggerSession', 'newer'))
      .toMatchObject({ reason: 'WriteFailed', message: expect.stringContaining('99') })
  })
})
