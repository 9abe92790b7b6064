import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { repository } from '../support/command-line.ts'
import { execute, plcOf, program, task } from '../support/control-project.ts'
import { expectSentence, freePorts } from '../support/one-sentence.ts'
import { startPlant } from '../support/plant.ts'
import { descendantsOf, isAlive } from '../support/processes.ts'
import { hasShared, shared } from '../support/shared-files.ts'

const read = (file) => readFileSync(join(repository, 'examples/plant', file), 'utf8')
const files = { 'control.yaml': read('control.yaml'), 'workloads.yaml': read('workloads.yaml') }
const colourAllowed = { NO_COLOR: undefined, FORCE_COLOR: undefined, TERM: 'xterm-256color' }
const variables = '/_pxc_api/api/variables'
const notes = '/v1/machine/shift-log/production/call/notes'

test.skipIf(!hasShared)('the acceptance plant runs as written', async () => {
  await using plant = await startPlant({ paths: [join(shared, 'acceptance/plant')] })
  expect(plant.output.match(/^ {2}\w+\/\S+ +Ready$/gm)).toHaveLength(10)
})

describe('the example plant', () => {
  let plant, plc
  const json = async (path, request?) => (await plant.fetch(path, request)).json()
  const recipes = async () => JSON.stringify(await json('/v4/system/component/recipes/models')).match(/"rinse"/g) ?? []
  const setLow = (value, token?) =>
    plant.fetch(variables, {
      method: 'PUT',
      token,
      json: { pathPrefix: 'Arp.Plc.Eclr/', variables: [{ path: 'Control1.Low', value, valueType: 'Constant' }] },
    })

  beforeAll(async () => {
    plant = await startPlant({ manifests: files, env: colourAllowed })
    plc = plcOf(plant)
  })
  afterAll(() => plant?.stop())

  test('up prints a row for each resource, and then what to try next', async () => {
    await plant.printed(/Ctrl-C/)
    expect(plant.output).toMatch(/^Applied: 10 created.\n( {2}\S+ +Ready\n){10}All 10 resources are Ready.\n/)
    expect(plant.output).toContain(plant.endpoints.http)
    expect(plant.output).toContain(`export KUBECONFIG=${plant.kubeconfig}`)
  })

  test('credentials are for the owner alone, and the API wants them', async () => {
    for (const file of ['endpoints.json', 'kubeconfig'])
      expect(statSync(join(plant.dataDir, file)).mode & 0o777).toBe(0o600)
    expect(plant.endpoints.api).toMatch(/^https:\/\/127\.0\.0\.1:/)
    expect((await plant.api('/apis/edgewright.io/v1/tasks', { token: null })).status).toBe(401)
  })

  test('two tasks on threads of their own keep the level between the marks', async () => {
    const threads = await Promise.all(['process', 'control'].map(async (name) => (await plc.statistics(name)).threadId))
    expect(new Set([await plant.pid('plc'), ...threads]).size).toBe(3)
    const poll = { interval: 20, timeout: 30_000 }
    await expect.poll(() => plc.value('Tank1.Level'), poll).toBeLessThan(43)
    await expect.poll(() => plc.value('Tank1.Level'), poll).toBeGreaterThan(57)
    await expect.poll(() => plc.value('Control1.Pump'), poll).toBe(false)
    expect(await plc.value('Control1.Starts')).toBeGreaterThan(0)
  })

  test('exposed ports are read and written with the token, and not without', async () => {
    const low = `${variables}?paths=Arp.Plc.Eclr/Control1.Low`
    expect((await setLow(35)).status).toBe(200)
    expect((await setLow(1, null)).status).toBe(401)
    expect((await plant.fetch(low, { token: null })).status).toBe(401)
    expect((await json(low)).variables).toMatchObject([{ value: 35 }])
  })

  test('the logger fills a SQLite file', async () => {
    const folder = join(plant.agentDir, 'datalogger')
    const rows = () => {
      const file = existsSync(folder) && readdirSync(folder).find((name) => name.endsWith('.db'))
      if (!file) return 0
      using database = new DatabaseSync(join(folder, file), { readOnly: true, timeout: 5000 })
      const { name } = database
        .prepare("SELECT name FROM sqlite_master WHERE type = 'table' AND name LIKE 'log%'")
        .get()!
      return database.prepare(`SELECT count("control/Arp.Plc.Eclr/Control1.Level") AS n FROM "${String(name)}"`).get()!
        .n
    }
    await expect.poll(rows).toBeGreaterThan(25)
  })

  test('the Machine, the Function and the Component answer', async () => {
    const noted = await plant.fetch(`${notes}/early`, { json: { text: 'valve sticks' }, token: null })
    expect([noted.status, await noted.json()]).toEqual([
      201,
      { text: 'valve sticks', line: 'A', level: expect.any(Number) },
    ])
    expect(await json('/v1/system/function/run/to_litres', { json: { percent: 25 } })).toEqual({ litres: 500 })
    const scaled = await json('/v4/system/component/recipes/function/scale', {
      json: { data: { litres: 3, factor: 4 } },
    })
    expect(JSON.stringify(scaled)).toContain('"litres":12')
  })

  test.each([
    ['status'],
    ['get'],
    ['diff', join(repository, 'examples/plant')],
    ['plc', 'status'],
    ['logs'],
    ['alarms'],
    ['notifications'],
    ['console'],
  ])('%s prints JSON on demand, and no colour into a pipe', async (...words) => {
    const [text, json] = await Promise.all([plant.cli(...words), plant.cli(...words, '-o', 'json')])
    expect([text.code, json.code]).toEqual([0, 0])
    expect(text.output + plant.output).not.toContain('\x1b')
    expect(JSON.parse(json.stdout)).toBeTypeOf('object')
  })

  test('a data folder in use gets one sentence, and its owner runs on', async () => {
    await expectSentence(['up', '--data-dir', plant.dataDir, ...freePorts], /is in use by another Edgewright/)
    expect((await plant.cli('status')).code).toBe(0)
  })

  test('moving resources between files, or spelling out defaults, changes nothing', async () => {
    const versions = async () => (await plant.list()).map(({ metadata }) => `${metadata.uid} ${metadata.generation}`)
    const before = [await versions(), (await plc.statistics('control')).threadId]
    const spelledOut = files['control.yaml'].replace('priority: 2', 'priority: 2\n  esm: 1')
    const printed = await plant.save({ 'control.yaml': files['workloads.yaml'], 'workloads.yaml': spelledOut })
    expect(printed).not.toMatch(/created|deleted/)
    await plant.apply(files)
    expect([await versions(), (await plc.statistics('control')).threadId]).toEqual(before)
    expect(await recipes()).toHaveLength(1)
  })

  test('saving a file changes the running plant, and Ready means that the change runs', async () => {
    for (const capacity of [400, 800, 1200]) {
      await plant.apply({ 'workloads.yaml': files['workloads.yaml'].replace('2000', String(capacity)) })
      expect(await json('/v1/system/function/run/to_litres', { json: { percent: 100 } })).toEqual({ litres: capacity })
    }
  })

  test('a mistake is shown with its place and remedy, and what ran keeps running', async () => {
    const line = files['control.yaml'].split('\n').indexOf('  priority: 2') + 1
    await plant.save({ 'control.yaml': files['control.yaml'].replace('priority: 2', 'prority: 2') })
    await plant.printed(new RegExp(`control.yaml:${line}:3: error: .*spec.prority.*did you mean "priority"`))
    const cycles = await plc.value('Control1.Cycles')
    await expect.poll(() => plc.value('Control1.Cycles')).toBeGreaterThan(cycles)
    await plant.apply(files)
  })

  test('Ctrl-C ends every process, and the next start brings data and retained ports back', async () => {
    const children = descendantsOf(plant.process.pid)
    const starts = await plc.value('Control1.Starts')
    expect(children).toEqual(expect.arrayContaining([await plant.pid('plc'), await plant.pid('sandbox')]))
    expect(await plant.stop('SIGINT')).toBe(0)
    await expect.poll(() => children.filter(isAlive)).toEqual([])
    await plant.start()
    expect(await plc.value('Control1.Low')).toBe(35)
    expect(await plc.value('Control1.Starts')).toBeGreaterThanOrEqual(starts)
    expect(JSON.stringify(await json(notes))).toContain('valve sticks')
    expect(await recipes()).toHaveLength(1)
  })

  test('deleting the App runs its uninstall script', async () => {
    await plant.save({ 'workloads.yaml': files['workloads.yaml'].split('---\n').slice(0, -1).join('---\n') })
    await expect.poll(() => plant.list('App')).toEqual([])
    expect(await recipes()).toEqual([])
  })

  test('code that cannot start is not Ready', async () => {
    await plant.save({
      'extra.yaml': program('broken', {}, `throw new Error('no')\n${execute('')}`) + task('broken', { B: 'broken' }),
    })
    await expect
      .poll(() => plant.condition('Program', 'broken'))
      .toMatchObject({ status: 'False', message: expect.stringContaining('line 1') })
    expect(await plc.state()).toBe('Running')
  })

  test('removing the last resource removes it from the node', async () => {
    await plant.save({ 'control.yaml': null, 'workloads.yaml': null, 'extra.yaml': null })
    await expect.poll(plc.state).toBe('Empty')
    await expect.poll(async () => (await plant.fetch(notes)).status).toBe(404)
  })

  test('a plant that does not run gets one sentence', async () => {
    await plant.stop()
    for (const name of ['status', 'console'])
      await expectSentence([name, '--data-dir', plant.dataDir], /cannot reach the API/)
  })
})
