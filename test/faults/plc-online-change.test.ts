import { afterAll, beforeAll, expect, test } from 'vitest'
import { connections, execute, plcOf, program, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { parseAll } from '../support/yaml.ts'

// The program itself notices a counter that resets or jumps, and time that is lost or runs twice.
const counter = (version, ports = {}) =>
  program(
    'counter',
    { ...ports, Count: ['out DINT', { retain: true }], Version: 'out DINT', Jumps: 'out DINT', Due: 'local LREAL' },
    execute(`if (io.Count !== cycle.count) io.Jumps++
if (io.Count > 0 && Math.abs(cycle.time - io.Due - cycle.dt * 1000) > 0.01) io.Jumps++
io.Due = cycle.time; io.Count++; io.Version = ${version}`),
  )
const main = task('main', { C: 'counter' })

let plant, plc
beforeAll(async () => {
  plant = await startPlant({ manifests: counter(0) + main })
  plc = plcOf(plant)
  await patch('edgenodes/local', { quietPeriod: '0s' })
})
afterAll(() => plant?.stop())

const patch = (path, spec) =>
  plant.api(`/apis/edgewright.io/v1/namespaces/default/${path}`, {
    method: 'PATCH',
    json: { spec },
    headers: { 'content-type': 'application/merge-patch+json' },
  })
const patchProgram = (spec) => patch('programs/counter', spec)

test('a counter never resets or jumps in 100 changes of code and ports', { timeout: 400_000 }, async () => {
  for (let version = 1; version <= 100; version++) {
    const padding = Object.fromEntries(
      Array.from({ length: version % 4 }, (_none, index) => [`Pad${index}`, 'local LINT']),
    )
    await patchProgram(parseAll(counter(version, padding))[0].spec)
    await expect.poll(() => plc.value('C.Version'), { interval: 10, timeout: 30_000 }).toBe(version)
  }
  expect(await plc.value('C.Jumps')).toBe(0)
})

test('tasks and connections come and go, and a port that changes its type starts afresh', async () => {
  const follower =
    program('follower', { In: 'in DINT' }, execute('')) +
    task('second', { F: 'follower' }) +
    connections('wire', [['C.Count', 'F.In']])
  await plant.apply(counter(101, { Setting: ['in INT', { initial: 5 }], Other: 'in INT' }) + main + follower)
  await plc.write({ 'C.Setting': 9, 'C.Other': 9 })
  await expect.poll(() => plc.value('F.In')).toBeGreaterThan(100)
  await plant.apply(counter(102, { Other: 'in INT', Setting: ['in DINT', { initial: 5 }] }) + main)
  await expect.poll(() => plc.read('C.Version', 'C.Setting', 'C.Other', 'C.Jumps')).toEqual([102, 5, 9, 0])
  await expect.poll(async () => (await plc.service().statistics()).length).toBe(1)
})

test('a change that does not link leaves the old project running', async () => {
  await patchProgram({ source: 'export function execute( {' })
  await expect.poll(() => plant.condition('Program', 'counter', 'Stalled')).toMatchObject({ reason: 'CompileFailed' })
  const count = await plc.value('C.Count')
  await expect.poll(() => plc.value('C.Count')).toBeGreaterThan(count)
  expect(await plc.read('C.Version', 'C.Jumps')).toEqual([102, 0])
})
