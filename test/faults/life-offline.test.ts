import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { counterMachine, declarePress, pressProgram } from '../support/press.ts'
import { clockShiftedBy } from '../support/shifted-clock.ts'

let fleet: Fleet
let node: AgentProcess

const app = { bundle: { files: { 'manifest.json': '{ "name": "book", "version": "1.0.0" }', 'index.html': 'book' } } }
const partNames = async () => (await node.report()).parts.map(({ name }) => name)
const conditionOf = ({ status }, type: string) => status.conditions.find((each) => each.type === type)

async function runsEverything(version: number) {
  await expect.poll(() => node.read('Press.Version')).toBe(version)
  await expect.poll(() => node.call('counter', 'state')).toMatchObject({ version })
}

async function declare(version: number) {
  await fleet.put('Program', 'press', pressProgram(version))
  await fleet.put('Machine', 'counter', counterMachine(version))
}

beforeAll(async () => {
  fleet = await Fleet.start({ args: ['--offline-after', '3s'] })
  // Other tests keep the machine busy, and the condition CpuPressure would be a write to the EdgeNode.
  await fleet.put('SystemMonitor', 'site', { cpuLoad: [{ name: 'Full.Load.Warn', reaction: 'None' }] })
  node = await fleet.addNode('far')
  await fleet.ready('SystemMonitor', 'site')
  await declarePress(fleet)
  await declare(1)
  await fleet.put('App', 'book', app)
  await fleet.ready('App', 'book')
  await fleet.ready('Machine', 'counter')
})
afterAll(() => fleet?.stop())

it('does not write the EdgeNode for a change, and shows the plan in metrics and on the command line', async () => {
  const isCalm = (each) => each.status.plc.state === 'Running' && conditionOf(each, 'CpuPressure').status === 'False'
  const before = await fleet.until('EdgeNode', 'far', isCalm)
  await declare(2)
  await runsEverything(2)
  await fleet.ready('Machine', 'counter')
  const after = await fleet.get('EdgeNode', 'far')
  expect(after.status).toEqual(before.status)
  expect(after.metadata.resourceVersion).toBe(before.metadata.resourceVersion)
  const { planHash } = await node.report()
  expect(await fleet.operator.metrics()).toContain(`node="far",hash="${planHash}"} 1`)
  expect((await fleet.cli('rollout', 'plan')).stdout).toMatch(
    new RegExp(`^EdgeNode/far has the plan ${planHash}\\n[^]*machine/counter +\\w{12} +Running`),
  )
})

it('restarts nothing and writes no status when the link or the operator comes back', async () => {
  const observe = async () => [
    await node.call('counter', 'state'),
    await node.pid('plc'),
    (await fleet.get('Machine', 'counter')).metadata.resourceVersion,
  ]
  const connections = () => node.output.match(/connected to the hub/g).length
  const [before, cycles, earlier] = [await observe(), await node.read('Press.Cycles'), connections()]
  node.link.set('open')
  await expect.poll(connections).toBe(earlier + 1)
  await fleet.operator.stop()
  fleet.operator.args.push('--offline-after', '1m')
  await fleet.operator.start()
  await expect.poll(() => fleet.operator.metrics()).toContain(`hash="${(await node.report()).planHash}"`)
  expect(await observe()).toEqual(before)
  expect(await node.read('Press.Cycles')).toBeGreaterThan(cycles)
  fleet.operator.args.splice(-2)
})

it('boots from its stored plan with no operator, 400 days later, and again after a restart', async () => {
  await fleet.operator.stop()
  node.options.env = clockShiftedBy(400)
  for (let boots = 0; boots < 2; boots++) {
    await node.stop()
    await node.start()
    await runsEverything(2)
  }
  node.options.env = {}
})

it('does not wait for a hub that accepts the connection and never answers', async () => {
  await node.stop()
  node.link.set('mute')
  const [from, dialled] = [node.output.length, node.link.arrivals.length]
  await node.start()
  await runsEverything(2)
  // It says this when it gives up its first attempt.
  expect(node.output.slice(from)).not.toContain('the hub is not connected')
  await expect.poll(() => node.link.arrivals.length).toBe(dialled + 1)
})

it('blocks no deletion while it is away, and catches up when it returns', async () => {
  await fleet.operator.start()
  await declare(3)
  const { status } = await fleet.says('Program', 'press', /^NodeOffline/)
  expect(status.nodes).toMatchObject({ desired: 1, ready: 0, failures: [{ node: 'far', reason: 'NodeOffline' }] })
  await fleet.delete('App', 'book')
  await expect.poll(() => fleet.get('App', 'book')).toBeUndefined()
  await expect
    .poll(() => fleet.events())
    .toContainEqual(
      expect.objectContaining({ reason: 'LeftBehind', message: 'it stays on far until the node connects again' }),
    )
  expect(await partNames()).toContain('book')

  node.link.set('open')
  await runsEverything(3)
  await expect.poll(partNames).not.toContain('book')
  await fleet.ready('Program', 'press')
})

it('delivers a warning from an outage as an Event, also when the agent has restarted meanwhile', async () => {
  const source = `route('GET', 'warn', async () => new RouteResult(notifications.send('Plant.Hot', { severity: 'Warning' })))`
  await fleet.put('Machine', 'sensor', { source })
  await fleet.ready('Machine', 'sensor')
  node.link.set('cut')
  await node.call('sensor', 'warn')
  await expect.poll(() => readFileSync(join(node.dataDir, 'events.json'), 'utf8')).toContain('Plant.Hot')
  await node.stop()
  await node.start()
  node.link.set('open')
  await expect.poll(() => fleet.events()).toContainEqual(expect.objectContaining({ reason: 'Plant.Hot' }))
  await expect.poll(() => readFileSync(join(node.dataDir, 'events.json'), 'utf8')).not.toContain('Plant.Hot')
})

it('sets a damaged store aside, says so, and fetches its plan again', async () => {
  await node.stop()
  for (const suffix of ['-wal', '-shm']) rmSync(join(node.dataDir, `plan.db${suffix}`), { force: true })
  writeFileSync(join(node.dataDir, 'plan.db'), 'not a database'.repeat(1000))
  writeFileSync(join(node.dataDir, 'trial.json'), '{"formatVer')
  await node.start()
  await runsEverything(3)
  await fleet.until('EdgeNode', 'far', (object) => conditionOf(object, 'StoredPlanDamaged'))
  expect(readdirSync(node.dataDir).filter((name) => /^plan\.db\..*damaged/.test(name))).toHaveLength(1)
})

it('shows that it has fallen behind, and spreads its attempts to connect meanwhile', async () => {
  const from = node.link.arrivals.length
  node.link.set('cut')
  await declare(4)
  const object = await fleet.until('EdgeNode', 'far', (each) => conditionOf(each, 'Behind'))
  expect(object.status.connected).toBe(false)
  const times = node.link.arrivals.slice(from)
  const gaps = times.slice(1).map((time, index) => time - times[index])
  expect(gaps.length).toBeLessThan(12)
  expect(Math.max(...gaps)).toBeGreaterThan(4000)

  node.link.set('open')
  await runsEverything(4)
  await fleet.until('EdgeNode', 'far', (each) => !conditionOf(each, 'Behind'))
})
