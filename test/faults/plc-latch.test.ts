import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'

const press = (version = 0) =>
  program(
    'press',
    { Jam: 'in BOOL', Stuck: ['in BOOL', { retain: true }], Starts: ['out DINT', { retain: true }] },
    `${execute(`if (io.Jam || io.Stuck) throw new Error('jam ${version}')`)}export function start(io) { io.Starts++ }\n`,
  )
const node = (plc: object) => ({ 'node.yaml': resource('EdgeNode', 'local', { plc }) })

let plant: Plant, plc: ReturnType<typeof plcOf>
const state = () => plc.state().catch(() => 'down')
const starts = () => plc.value('P.Starts')
const patchNode = (patch: object) =>
  plant.api('/apis/edgewright.io/v1/namespaces/default/edgenodes/local', {
    method: 'PATCH',
    json: patch,
    headers: { 'content-type': 'application/merge-patch+json' },
  })
const declared = () =>
  plc
    .service()
    .status(undefined)
    .then(({ declaredState }) => declaredState)

async function jam(port = 'P.Jam') {
  await plc.write({ [port]: true })
  await expect.poll(async () => (await plc.service().status(undefined)).fault).toBeDefined()
}

/** The parts are all back once the project is. */
async function killProcess() {
  const pid = await plant.pid('plc')
  process.kill(pid, 'SIGKILL')
  await expect
    .poll(async () => (await plant.pid('plc').catch(() => pid)) !== pid && (await state()) !== 'Empty')
    .toBe(true)
}

beforeAll(async () => {
  plant = await startPlant({
    manifests: { 'press.yaml': press(), 'task.yaml': task('main', { P: 'press' }), ...node({ state: 'Running' }) },
  })
  plc = plcOf(plant)
})
afterAll(() => plant?.stop())

describe('a stop', () => {
  test('that only the node knows of outlasts a kill, a restart and a changed project', async () => {
    const before = await starts()
    await plc.service().stop({})
    await killProcess()
    await plant.stop()
    await plant.start()
    await plant.apply({ 'press.yaml': press(1) })
    expect([await state(), await starts(), await declared()]).toEqual(['Stopped', before, 'Running'])
  })

  test('ends by a change of spec.plc.state', async () => {
    await plant.save(node({ state: 'Stopped' }))
    await expect.poll(declared).toBe('Stopped')
    await plant.apply(node({ state: 'Running' }))
    await expect.poll(state).toBe('Running')
  })

  test('is not undone by an EdgeNode that no longer says anything of the PLC', async () => {
    await plant.cli('plc', 'stop')
    await patchNode({ spec: { plc: null } })
    await expect.poll(declared).toBe('Running')
    expect(await state()).toBe('Stopped')
    await plant.cli('plc', 'start')
  })

  test('leaves spec.plc.state alone where kubectl would set it back', async () => {
    const applied = (text) => ({
      metadata: { annotations: { 'kubectl.kubernetes.io/last-applied-configuration': text } },
    })
    await patchNode(applied('{"spec":{"plc":{"state":"Running"}}}'))
    expect((await plant.cli('plc', 'stop')).code).toBe(0)
    expect([await state(), (await plant.get('EdgeNode', 'local')).spec.plc.state]).toEqual(['Stopped', 'Running'])
    await patchNode(applied(null))
  })

  test('holds where its file is damaged, and says so', async () => {
    writeFileSync(join(plant.agentDir, 'plc/latch.json'), '{"torn')
    await killProcess()
    await expect
      .poll(() => plant.condition('Task', 'main', 'Warning'))
      .toMatchObject({ message: expect.stringContaining('cannot be read') })
    await plant.cli('plc', 'start')
    await killProcess()
    await expect.poll(state).toBe('Running')
  })
})

describe('a fault', () => {
  test('outlasts a kill and a restart with its cause, and ends by a changed project', async () => {
    await jam()
    await killProcess()
    await plant.stop()
    await plant.start({ ready: false })
    expect(await plc.service().status(undefined)).toMatchObject({
      state: 'Faulted',
      fault: { program: 'press', message: 'Error: jam 1' },
    })
    await plant.apply({ 'press.yaml': press(2) })
    expect(await state()).toBe('Running')
  })

  test('that follows "plc start" at once is not started again by its record in the EdgeNode', async () => {
    await plant.cli('plc', 'stop')
    await plc.write({ 'P.Stuck': true })
    const before = await starts()
    await plant.cli('plc', 'start')
    await expect.poll(state).toBe('Faulted')
    expect([await declared(), await starts()]).toEqual(['Running', before + 1])
  })

  test('is tried again as often as restartAfterFault allows, also over a kill', async () => {
    const before = await starts()
    await plant.save(
      node({ state: 'Running', restartAfterFault: { maxAttempts: 2, delay: '100ms', resetAfter: '1h' } }),
    )
    await expect.poll(starts).toBe(before + 2)
    await expect
      .poll(() => plant.condition('Program', 'press', 'Stalled'))
      .toMatchObject({ message: expect.stringContaining('correct it') })
    await killProcess()
    await expect
      .poll(() => plant.condition('Program', 'press', 'Stalled'))
      .toMatchObject({ message: expect.stringContaining('correct it') })
    expect([await state(), await starts()]).toEqual(['Faulted', before + 2])
  })

  test('is ended by such a restart, but not once someone has stopped the PLC', async () => {
    await plc.write({ 'P.Stuck': false })
    await plc.service().start({ kind: 'warm' })
    const before = await starts()
    await plc.write({ 'P.Jam': true })
    await expect.poll(async () => [await state(), await starts()]).toEqual(['Running', before + 1])

    await plant.apply(node({ state: 'Running', restartAfterFault: { delay: '1h' } }))
    await jam()
    await expect
      .poll(async () => (await plant.condition('Task', 'main'))?.message)
      .toContain('it restarts by itself (2 of')
    await plc.service().stop({})
    await expect.poll(async () => (await plant.condition('Task', 'main'))?.message).toContain('correct it')
  })
})
