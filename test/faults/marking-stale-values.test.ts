import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { alarmsService } from '../../src/protocol/services/alarms.ts'
import { app } from '../support/apps.ts'
import { spawnEdgewright } from '../support/command-line.ts'
import { plcOf, resource } from '../support/control-project.ts'
import { type LosableField, startLosableField } from '../support/losing-devices.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { callRest } from '../support/rest-data.ts'
import { answerOf, callFunction } from '../support/workloads.ts'

const plcAccess = { read: ['tank.*', 'meter.*', 'ghost.*', 'Batch.*'] }
const workloads =
  resource('Function', 'look', { plcAccess, source: 'return { read: await plc.read(...$input.body.given) }' }) +
  app(
    'points',
    {
      'app.json': { name: 'Points' },
      'hooks-update/level.json': {
        hook: {
          name: 'level',
          entryPoint: '/level.js',
          points: { query: { field: { property: 'port', text: 'Level' } } },
        },
      },
      'level.js': `module.exports = ({ points: [{ latestValue }] }) => ({ message: latestValue.value + ' ' + latestValue.quality })`,
    },
    { plcAccess },
  )

let field: LosableField
let plant: Plant
const plc = () => plcOf(plant).service()
const look = async (...given: unknown[]) => (await callFunction(plant, 'look', { given })).body.read
const qualityOf = async (path: string) => (await look(path, { quality: true })).quality
const attention = async () => (await plant.get('EdgeNode', 'local')).status.attention
const runHook = async () =>
  JSON.stringify((await answerOf(plant.fetch('/api/v1/apps/points/hooks/level', { json: {} }))).body)

beforeAll(async () => {
  field = await startLosableField()
  plant = await startPlant({ manifests: field.manifests + workloads, ready: false })
  await Promise.all([plant.ready('Function'), plant.ready('App'), field.restore(plant)])
})
afterAll(() => Promise.all([plant?.stop(), field?.stop()]))

describe('while a device answers', () => {
  test('nothing is added to its values', async () => {
    const { variables } = await callRest(plant, 'GET api/variables?paths=tank.Level')
    expect(variables).toEqual([{ path: 'tank.Level', value: 63 }])
    const { stdout } = await plant.cli('watch', 'tank.Level', '--once', '-o', 'json')
    expect(Object.keys(JSON.parse(stdout))).toEqual(['time', 'state', 'values', 'forced'])
    expect(await runHook()).toContain('63 undefined')
  })

  test('plc.read tells the quality on request', async () => {
    expect(await look('tank.Level', { quality: true })).toEqual({
      value: 63,
      quality: 'good',
      forced: false,
      sourceTime: expect.any(Number),
    })
    const refused = await callFunction(plant, 'look', { given: ['Main.Level', { quality: true }] })
    expect(JSON.stringify(refused.body)).toContain('plcAccess.read')
  })
})

describe('once it is lost', () => {
  let heardAt: number
  beforeAll(async () => {
    await field.lose(plant)
    heardAt = (await look('tank.Level', { quality: true })).sourceTime
  })

  test('plc.read says how, and without the option answers plain values', async () => {
    expect(await look(['tank.Level', 'meter.Flow'])).toEqual([63, 0])
    expect(await look(['tank.Level', 'meter.Flow', 'ghost.Speed', 'tank.Valve'], { quality: true })).toMatchObject([
      { value: 63, quality: 'stale', sourceTime: heardAt },
      { value: 0, quality: 'zeroed' },
      { value: 0, quality: 'noData', sourceTime: null },
      { value: 0, quality: 'undelivered' },
    ])
  })

  test("an App's points are marked", async () => {
    expect(await runHook()).toContain('63 stale')
  })

  test('REST marks variables, index lists, groups and writes', async () => {
    const paths = ['tank.Level', 'Main.Zones[1;2]', 'Main.Zones[1;3]']
    const mark = { quality: 'stale', sourceTimestamp: String(heardAt) }
    const items = [{ value: 63, ...mark }, { value: [0, 63], ...mark }, { value: [0, 0] }]
    const { variables } = await callRest(plant, 'POST api/variables', { paths })
    expect(variables).toEqual(items.map((item, index) => ({ path: paths[index], ...item })))
    const { id } = await callRest(plant, 'POST api/groups', { paths })
    expect((await callRest(plant, `GET api/groups/${id}?summary=1`)).variables).toEqual(items)
    expect((await callRest(plant, `GET api/groups/${id}`)).variables).toMatchObject(items)
    const written = await callRest(plant, 'PUT api/variables', { variables: [{ path: 'tank.Valve', value: 0 }] })
    expect(written.variables).toMatchObject([{ quality: 'undelivered' }])
  })

  test('watch marks lines and JSON', async () => {
    const watch = ['watch', 'tank.Level', 'ghost.Speed', 'Main.Twice', '--once']
    const [line, json] = await Promise.all([plant.cli(...watch), plant.cli(...watch, '-o', 'json')])
    expect(line.stdout).toMatch(/ {2}tank.Level=63 \(stale\) {2}ghost.Speed=0 \(no data\) {2}Main.Twice=126\n$/)
    const { quality, sourceTimes } = JSON.parse(json.stdout)
    expect(quality).toEqual({ 'tank.Level': 'stale', 'ghost.Speed': 'noData' })
    expect(sourceTimes).toEqual({ 'tank.Level': new Date(heardAt).toISOString() })
  })

  test('a subscription marks its samples', async () => {
    for await (const samples of plc().subscribe({ kind: 'Recording', paths: ['Main.Level', 'Main.Twice'] })) {
      if (samples.length === 0) continue
      expect(samples[0].flaws).toEqual({ 'Main.Level': expect.objectContaining({ grade: 'stale' }) })
      break
    }
  })

  test('the EdgeNode lists it', async () => {
    await expect.poll(attention).toEqual({ lostDeviceCount: 3, lostDevices: ['ghost', 'meter', 'tank'] })
  })

  test('after its return, an IN port stays marked until its task has run', async () => {
    await plc().raise({ event: 'batch' })
    await expect.poll(async () => (await plcOf(plant).statistics('batch')).cycles).toBe(1)
    await field.restore(plant)
    await expect.poll(() => qualityOf('meter.Flow')).toBe('good')
    expect(await look('Batch.Flow', { quality: true })).toMatchObject({ value: 0, quality: 'zeroed' })
    await plc().raise({ event: 'batch' })
    await expect.poll(() => look('Batch.Flow', { quality: true })).toMatchObject({ value: 7, quality: 'good' })
  })
})

test('an alarm that chatters stays listed, and is not written at each change', async () => {
  await plcOf(plant).write({ 'Main.Chatter': true, 'Main.Hot': true })
  await expect.poll(attention).toEqual({ lostDeviceCount: 1, lostDevices: ['ghost'], activeAlarms: 1 })
  await plcOf(plant).write({ 'Main.Hot': false })
  const [changes, versions] = [new Set(), new Set()]
  while (changes.size < 100) {
    changes.add((await plant.service(alarmsService).list())[0].timestamp)
    versions.add((await plant.get('EdgeNode', 'local')).metadata.resourceVersion)
  }
  expect(versions.size).toBeLessThan(8)
  await plcOf(plant).write({ 'Main.Chatter': false })
})

test('watch says so when the PLC falls silent', async () => {
  const watch = spawnEdgewright(['watch', 'tank.Level', '--data-dir', plant.dataDir])
  onTestFinished(() => void watch.kill())
  let printed = ''
  watch.stdout.on('data', (text) => (printed += text))
  await expect.poll(() => printed).toMatch(/tank.Level=63\n$/)
  // With `up` frozen, the connection stays open and nothing comes through.
  plant.process.kill('SIGSTOP')
  try {
    await expect.poll(() => printed).toMatch(/\(PLC does not answer\) {2}tank.Level=63 \(stale\)\n$/)
  } finally {
    plant.process.kill('SIGCONT')
  }
  await expect.poll(() => printed).toMatch(/Z {2}tank.Level=63\n$/)
})
