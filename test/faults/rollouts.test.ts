import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { plcService } from '../../src/protocol/services/plc.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { declarePress, pressProgram, pressTask } from '../support/press.ts'

let fleet: Fleet
let nodes: AgentProcess[]
/** The version that every node runs between two tests. */
let good = 1
let last = 1

const versions = () => Promise.all(nodes.map((node) => node.read('Press.Version')))
const runs = (...expected: number[]) => expect.poll(versions, { timeout: 60_000 }).toEqual(expected)
const says = (pattern: RegExp) => fleet.says('Rollout', 'careful', pattern)
const phaseOf = async (node: AgentProcess) => (await node.report()).trial?.phase
const areAllConnected = () =>
  expect.poll(async () => (await fleet.operator.metrics()).match(/_node_connected\{.* 1$/gm)?.length).toBe(3)
const isSeen = (kind: string, name: string) =>
  fleet.until(kind, name, ({ metadata, status }) => status.observedGeneration === metadata.generation)
const plans = () => Promise.all(nodes.map(async (node) => (await node.report()).trial?.revision))

async function change(statements = '') {
  await fleet.put('Program', 'press', pressProgram(++last, statements))
  return last
}

/** Declares the good version again, and then these terms. */
async function govern(spec: object) {
  // The operator must know that the bad version is gone before the Rollout lets go, or every node would get it.
  await fleet.put('Program', 'press', pressProgram(good))
  await isSeen('Program', 'press')
  await fleet.delete('Rollout', 'careful')
  await fleet.put('Task', 'main', pressTask)
  await fleet.ready('Task', 'main')
  await fleet.ready('Program', 'press')
  await runs(good, good, good)
  // A soak that the last Rollout left open would count as a change under way.
  await expect
    .poll(() => Promise.all(nodes.map(async (node) => (await node.report()).trial)))
    .toEqual(nodes.map(() => undefined))
  const healthGates = { ports: [{ port: 'Press.Pressure', max: 10 }] }
  await fleet.put('Rollout', 'careful', { waves: [{ count: 1 }], soakTime: '500ms', healthGates, ...spec })
  await fleet.ready('Rollout', 'careful')
}

beforeAll(async () => {
  fleet = await Fleet.start({ args: ['--offline-after', '3s'] })
  nodes = await Promise.all(['a', 'b', 'c'].map((name) => fleet.addNode(name, { labels: { name } })))
  for (const { name } of nodes) await fleet.put('EdgeNode', name, { quietPeriod: '0s' })
  await declarePress(fleet)
})
afterAll(() => fleet?.stop())

describe('a good change', () => {
  it('goes wave by wave, each node swapping only in its safe state, and survives an operator restart', async () => {
    await govern({ waves: [{ nodeSelector: { name: 'c' } }, { percent: 33 }], safeStatePort: 'Press.Idle' })
    const [a, , c] = nodes
    await Promise.all([a, c].map((node) => node.write('Press.Idle', false)))
    const cycles = await c.read('Press.Cycles')
    const next = await change()

    await says(/wave 1 of 3 is under way; c waits for Press.Idle to be true/)
    await fleet.says('Program', 'press', /^AwaitingRollout: Rollout\/careful: wave 1 of 3/)
    expect(await versions()).toEqual([good, good, good])
    await c.write('Press.Idle', true)
    const { status } = await says(/wave 2 of 3 is under way; a waits/)
    expect(status.waves).toEqual([{ size: 1 }, { size: 1, nodes: ['a'] }, { size: 1 }])
    expect(await versions()).toEqual([good, good, next])
    expect((await fleet.cli('rollout', 'status')).stdout).toMatch(
      /wave 1 +passed +1 node\n +wave 2 +under way +1 node +a\n +wave 3 +untouched/,
    )

    await fleet.operator.stop()
    await fleet.operator.start()
    // A node that is slow to dial again counts as offline, and the last wave does not wait for such a node.
    await areAllConnected()
    await a.write('Press.Idle', true)
    const waited = await fleet.cli('rollout', 'status', 'careful', '--wait', '-o', 'json')
    expect(waited.code).toBe(0)
    expect(JSON.parse(waited.stdout)).toMatchObject({ revision: status.revision, phase: 'Completed', wave: 3 })
    expect(await versions()).toEqual([next, next, next])
    expect(await c.read('Press.Cycles')).toBeGreaterThan(cycles)
  })

  it('is undone on every node, each in its safe state, and can be tried again', async () => {
    await nodes[1].write('Press.Idle', false)
    expect((await fleet.cli('rollout', 'undo')).stdout).toBe('Rollout/careful undone\n')
    await runs(good, last, good)
    await nodes[1].write('Press.Idle', true)
    await runs(good, good, good)
    await fleet.says('Program', 'press', /^RolledBack: .*the change was undone/)
    await fleet.ready('EdgeNode', 'a')

    await fleet.cli('rollout', 'retry')
    await runs(last, last, last)
    good = last
  })

  it('waits while paused and outside its window, but a stop of the PLC never waits', async () => {
    const hour = (ahead: number) => new Date(Date.now() + ahead * 3_600_000).toISOString().slice(11, 16)
    await govern({ maintenanceWindows: [{ start: hour(2), end: hour(3) }] })
    const next = await change()
    await says(/^OutsideWindow/)
    const { revision } = (await fleet.get('Rollout', 'careful')).status
    for (const state of ['Stopped', 'Running']) {
      await fleet.put('EdgeNode', 'b', { plc: { state } })
      await fleet.until('EdgeNode', 'b', ({ status }) => status.plc.state === state)
      await fleet.ready('EdgeNode', 'b')
    }
    expect((await fleet.get('Rollout', 'careful')).status.revision).toBe(revision)

    await fleet.cli('rollout', 'pause')
    await fleet.put('Rollout', 'careful', { maintenanceWindows: [{ start: hour(-1), end: hour(1) }] })
    await says(/^Suspended/)
    await runs(good, good, good)
    await fleet.cli('rollout', 'resume')
    await runs(next, next, next)
    await fleet.ready('Rollout', 'careful')
    good = next
  })

  it('tries a node first that is connected and affected, and lets an offline one catch up', async () => {
    await govern({ soakTime: '1h' })
    nodes[0].link.set('cut')
    await fleet.says('EdgeNode', 'a', /^NodeOffline/)
    const next = await change()
    await runs(good, next, good)
    await fleet.put('Rollout', 'careful', { soakTime: '200ms' })
    await fleet.until('Rollout', 'careful', ({ status }) => status.wave === 2)
    await fleet.ready('Rollout', 'careful')
    expect(await versions()).toEqual([good, next, next])
    nodes[0].link.set('open')
    await runs(next, next, next)
    good = next
  })
})

describe('a bad change', () => {
  it('returns its whole wave, never reaches the next, and names node, gate and value', async () => {
    await govern({ waves: [{ count: 2 }], soakTime: '1h' })
    const untouched = (await nodes[2].report()).planHash
    const bad = await change('if (io.Worn) io.Pressure = 99')
    await runs(bad, bad, good)
    await nodes[1].write('Press.Worn', true)

    const { status } = await says(/^RolledBack: b breached port Press.Pressure \(99\), so wave 1 returned/)
    expect(status.breach).toEqual({ node: 'b', gate: 'port Press.Pressure', value: '99' })
    await runs(good, good, good)
    await nodes[1].write('Press.Worn', false)
    expect(await nodes[2].report()).toMatchObject({ planHash: untouched, parts: expect.any(Array) })
    expect(await phaseOf(nodes[2])).toBeUndefined()
    const { conditions } = (await fleet.says('Program', 'press', /^RolledBack/)).status
    expect(conditions.map(({ type }) => type)).toEqual(['Ready', 'Reconciling'])
    expect(await fleet.cli('rollout', 'status')).toMatchObject({ code: 1, stdout: expect.stringMatching(/returned/) })
    await expect
      .poll(async () => (await fleet.events()).map(({ reason }) => reason))
      .toContain('Arp.Agent.PlanReturned')
  })

  it('is not tried again after an operator restart, or because a controller is added', async () => {
    const [{ status }, before] = [await fleet.get('Rollout', 'careful'), await plans()]
    await fleet.operator.stop()
    await fleet.put('EdgeNode', 'd', {}, { labels: { name: 'd' } })
    await fleet.put('Program', 'spare', { ...pressProgram(0), nodeSelector: { name: 'd' } })
    await fleet.put('Task', 'spare', {
      ...pressTask,
      programs: [{ name: 'Spare', program: 'spare' }],
      nodeSelector: { name: 'd' },
    })
    await fleet.operator.start()
    const after = await fleet.until('Rollout', 'careful', (rollout) => rollout.status.waves.at(-1).size === 2)
    await areAllConnected()
    expect(after.status).toMatchObject({ revision: status.revision, phase: 'RolledBack' })
    expect([await plans(), await versions()]).toEqual([before, [good, good, good]])
    await fleet.delete('EdgeNode', 'd')
  })

  it('gives way to a corrected one', async () => {
    good = await change()
    await fleet.put('Rollout', 'careful', { soakTime: '200ms' })
    await runs(good, good, good)
    await fleet.ready('Rollout', 'careful')
  })

  it('is taken back by the node alone while its link is down, also after its agent was killed', async () => {
    await govern({ soakTime: '1h' })
    const [a] = nodes
    const bad = await change('if (io.Worn) throw new Error("jammed")')
    await runs(bad, good, good)
    a.link.set('cut')
    await a.kill()
    await a.start()
    await a.write('Press.Worn', true)
    await runs(good, good, good)
    expect(await a.service(plcService).status(undefined)).toMatchObject({ state: 'Running' })

    await says(/a is offline/)
    a.link.set('open')
    await says(/^RolledBack: a breached ProgramException \(.*jammed/)
    await fleet.ready('EdgeNode', 'a')
  })

  it('is taken back when it misses cycles', async () => {
    await govern({ soakTime: '1h', healthGates: { maxMissedCycles: 20 } })
    await change('let sum = 0; for (let i = 0; i < 4e7; i++) sum += Math.sqrt(i); io.Pressure = sum > 0 ? 5 : 6')
    await says(/^RolledBack: a breached maxMissedCycles \(\d+\)/)
    await runs(good, good, good)
  })

  it('is taken back when it trips the watchdog', async () => {
    await govern({ soakTime: '1h' })
    await fleet.put('Rollout', 'careful', { suspend: true })
    await fleet.until('Rollout', 'careful', ({ status }) => status.observedGeneration === 2)
    await fleet.put('Task', 'main', { watchdogTime: '300ms' })
    await change('for (;;);')
    await Promise.all([isSeen('Task', 'main'), isSeen('Program', 'press')])
    await fleet.put('Rollout', 'careful', { suspend: false })
    await says(/^RolledBack: a breached WatchdogExpired/)
    await runs(good, good, good)
    await fleet.until('EdgeNode', 'a', ({ status }) => status.plc.state === 'Running')
  })

  it('is taken back when a resource does not become Ready', async () => {
    await govern({ timeout: '8s' })
    await fleet.put('Machine', 'broken', { source: 'throw new Error("no start")' })
    await says(/^RolledBack: a breached Ready \(machine\/broken: .*no start/)
    await expect.poll(async () => (await nodes[0].report()).parts.map(({ name }) => name)).not.toContain('broken')
  })
})
