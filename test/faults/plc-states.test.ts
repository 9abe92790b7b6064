import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { waitFor } from '../support/wait.ts'

const machine = (fault = '') =>
  program(
    'machine',
    {
      Kept: ['in DINT', { retain: true, initial: 1 }],
      Plain: ['in DINT', { initial: 2 }],
      Valve: ['out BOOL', { safeValue: false }],
      Trip: 'in BOOL',
      Raise: 'in BOOL',
      Count: ['out DINT', { retain: true }],
      Began: 'out STRING',
    },
    `const hoard = []
export function execute(io, cycle) {
  io.Valve = true; io.Count++
  if (io.Raise) { io.Raise = false; cycle.raise('batch') }
  if (io.Trip) {
    ${fault}
  }
}
export function start(io, cycle, kind) { io.Began = kind }
`,
  )
const events = ['coldStart', 'warmStart', 'hotStart', 'stop', 'exception']
const main = (fault?, watchdogTime = '20s') =>
  machine(fault) + task('main', { M: 'machine' }, { cycleTime: '10ms', watchdogTime })

// Every start and every change loads a thread for each task, so a test runs only the tasks that it looks at.
const tallies = (...tasks: string[]) => program('tally', { Runs: 'out DINT' }, execute('io.Runs++')) + tasks.join('')
const taskFor = (event) => task(event.toLowerCase(), { [event]: 'tally' }, { systemEvent: event })

let plant, plc
const eventRuns = () => plc.read(...events.map((event) => `${event}.Runs`))
const nodeStatus = async () => (await plant.get('EdgeNode', 'local')).status.plc

beforeAll(async () => {
  plant = await startPlant({ manifests: main() + tallies(...events.map(taskFor)) })
  plc = plcOf(plant)
})
afterAll(() => plant?.stop())

test('a PLC that is declared stopped together with its project runs no cycle', async () => {
  const manifests = main() + resource('EdgeNode', 'local', { plc: { state: 'Stopped' } })
  await using stopped = await startPlant({ manifests })
  expect(await plcOf(stopped).read('M.Count', 'M.Began')).toEqual([0, ''])
})

describe('stops and starts', () => {
  test('the first start is cold', async () => {
    expect([await plc.value('M.Began'), await eventRuns()]).toEqual(['cold', [1, 0, 0, 0, 0]])
  })

  test('a stop runs its event task, makes outputs safe and is kept in the EdgeNode', async () => {
    await plc.write({ 'M.Kept': 10, 'M.Plain': 20 })
    expect((await plant.cli('plc', 'stop')).output).toBe('The PLC of local is stopped.\n')
    expect(await plc.read('M.Valve', 'stop.Runs')).toEqual([false, 1])
    expect((await plant.get('EdgeNode', 'local')).spec.plc.state).toBe('Stopped')
    await expect.poll(nodeStatus).toEqual({ state: 'Stopped' })
  })

  test.each([
    ['hot', [10, 20], [1, 0, 1, 1, 0]],
    ['warm', [10, 2], [0, 1, 0, 0, 0]],
    ['cold', [1, 2], [1, 0, 0, 0, 0]],
  ])('a %s start keeps what it should', async (kind, values, runs) => {
    expect((await plant.cli('plc', 'start', `--${kind}`)).output).toContain(`after a ${kind} start`)
    await plant.ready()
    expect([await plc.read('M.Began', 'M.Kept', 'M.Plain'), await eventRuns()]).toEqual([[kind, ...values], runs])
  })

  test('the EdgeNode declares the state', async () => {
    await plant.apply(main() + tallies(task('batch', { Batch: 'tally' }, { userEvent: 'batch' })))
    await plant.save({ 'node.yaml': resource('EdgeNode', 'local', { plc: { state: 'Stopped' } }) })
    await expect.poll(plc.state).toBe('Stopped')
    await plant.apply({
      'node.yaml': resource('EdgeNode', 'local', { plc: { state: 'Running', retainInterval: '100ms' } }),
    })
    await expect.poll(() => plc.read('M.Began', 'M.Valve')).toEqual(['warm', true])
  })

  test('programs and people raise user events', async () => {
    await plc.write({ 'M.Raise': true })
    await plant.cli('plc', 'raise', 'batch')
    await expect.poll(() => plc.value('Batch.Runs')).toBe(2)
    expect((await plant.cli('plc', 'raise', 'other')).stderr).toBe('error: no running task has userEvent "other"\n')
  })

  test('a force beats the program, shows in status, and ends at a restart', async () => {
    await plant.cli('plc', 'force', 'M.Valve=false', 'M.Plain=7')
    const count = await plc.value('M.Count')
    await expect.poll(() => plc.value('M.Count')).toBeGreaterThan(count + 1)
    expect(await plc.read('M.Valve', 'M.Plain')).toEqual([false, 7])
    await expect.poll(nodeStatus).toEqual({ state: 'Running', forcedPorts: ['M.Valve', 'M.Plain'] })
    expect((await plant.cli('plc', 'unforce', 'M.Plain')).stdout).toBe('Still forced: 1 port.\n')
    expect((await plant.cli('plc', 'status')).stdout).toMatch(/M.Valve is forced to false[^]*\nmain +10ms +\d+/)
    await plant.cli('plc', 'start')
    await expect.poll(nodeStatus).toEqual({ state: 'Running' })
    await expect.poll(() => plc.value('M.Valve')).toBe(true)
  })
})

describe('faults', () => {
  const others = tallies(task('beside', { Beside: 'tally' }, { cycleTime: '10ms', esm: 2 }), taskFor('exception'))

  test.each([
    ['ProgramException', 'io.Missing.speed = 1', '20s', 6],
    ['WatchdogExpired', 'for (;;) io.Plain++', '1s', 6],
    ['OutOfMemory', 'for (;;) hoard.push(new Array(10_000).fill(1.5))', '60s', 6],
    ['OutOfMemory', 'for (;;) if (hoard.length < 2000) hoard.push(new Uint8Array(1e6).fill(1))', '60s', 6],
    ['ProgramException', 'hoard.push(new Float64Array(1e8).fill(1))', '20s', 6],
  ])(
    '%s stops every task, names its place, and a corrected program is accepted: %s',
    async (reason, fault, watchdogTime, line) => {
      const pid = await plant.pid('plc')
      await plant.apply(main(fault, watchdogTime) + others)
      await plc.write({ 'M.Trip': true })
      await expect
        .poll(nodeStatus)
        .toMatchObject({ state: 'Faulted', fault: { reason, task: 'main', program: 'machine', line } })
      const beside = await plc.value('Beside.Runs')
      expect(await plc.read('M.Valve', 'exception.Runs')).toEqual([false, 1])
      await expect
        .poll(() => plant.condition('Task', 'main'))
        .toMatchObject({
          status: 'False',
          reason,
          message: expect.stringContaining('task main, instance M, Program machine'),
        })
      expect((await plant.cli('plc', 'start', '--hot')).stderr).toContain('a hot start needs an orderly stop')
      expect(await plc.value('Beside.Runs')).toBe(beside)
      await plant.apply(main() + others)
      await expect.poll(() => plc.value('M.Valve')).toBe(true)
      expect(await plant.pid('plc')).toBe(pid)
    },
  )
})

describe('crashes', () => {
  const identity = async () => [await plant.pid('plc'), (await plc.statistics('main')).threadId]

  beforeAll(async () => {
    await plant.apply(main())
    // What stays is Ready all along, so only the PLC tells when the other tasks are gone.
    await waitFor(
      async () => (await plc.service().statistics()).length === 1,
      () => 'the other tasks to end',
    )
  })

  test('kill -9 of the sandbox process or of the agent does not interrupt the cycle', async () => {
    const before = await identity()
    const sandbox = await plant.pid('sandbox')
    process.kill(sandbox, 'SIGKILL')
    await expect.poll(() => plant.pid('sandbox').catch(() => sandbox)).not.toBe(sandbox)
    await plant.crash()
    const count = await plc.value('M.Count')
    await expect.poll(() => plc.value('M.Count')).toBeGreaterThan(count + 10)
    await plant.start()
    expect(await identity()).toEqual(before)
  })

  test('retained ports survive kill -9 of the PLC process', async () => {
    await plc.write({ 'M.Kept': 4711, 'M.Plain': 4711 })
    const count = await plc.value('M.Count')
    // Many times the interval at which they are stored.
    await expect.poll(() => plc.value('M.Count')).toBeGreaterThan(count + 200)
    process.kill(await plant.pid('plc'), 'SIGKILL')
    await expect.poll(() => plc.read('M.Began', 'M.Kept', 'M.Plain').catch(() => [])).toEqual(['warm', 4711, 2])
    expect(await plc.value('M.Count')).toBeGreaterThan(count)
  })

  test('a store that cannot be written shows in status, until it can', async () => {
    const file = join(plant.agentDir, 'plc/retained.json')
    const block = () => {
      rmSync(file, { force: true })
      mkdirSync(file)
      return true
    }
    await expect.poll(block).toBe(true)
    await expect
      .poll(() => plant.condition('Program', 'machine'))
      .toMatchObject({ status: 'False', reason: 'RetainFailed' })
    expect(await plc.state()).toBe('Running')
    renameSync(file, `${file}.moved`)
    await plant.ready()
  })

  test('a damaged store is set aside and reported', async () => {
    await plant.stop()
    writeFileSync(join(plant.agentDir, 'plc/retained.json'), '{"torn')
    await plant.start()
    expect(await plc.value('M.Kept')).toBe(1)
    expect(JSON.stringify((await plant.get('Program', 'machine')).status)).toContain('could not be read')
  })
})
