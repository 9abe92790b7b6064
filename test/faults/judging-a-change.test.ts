import { afterAll, beforeAll, expect, test } from 'vitest'
import { input } from '../support/field-project.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { counterMachine, declarePress, pressProgram } from '../support/press.ts'
import { Relay } from '../support/relay.ts'
import { startWitnessDevice, type WitnessDevice } from '../support/witness-device.ts'

let fleet: Fleet
let node: AgentProcess
let device: WitnessDevice
let cable: Relay
let version = 1

const phase = async () => (await node.report()).trial?.phase
const gates = (healthGates: object, soakTime = '1s') =>
  fleet.put('Rollout', 'careful', { soakTime, timeout: '20s', healthGates })
const outcome = async () =>
  (await fleet.until('Rollout', 'careful', ({ status }) => status.waves && status.phase !== 'Progressing')).status

/** Brings the node to a state without a Rollout, and then governs it. */
async function given(arrange: () => Promise<unknown>, healthGates: object = {}, soakTime?: string) {
  await fleet.delete('Rollout', 'careful')
  await expect.poll(phase).toBeUndefined()
  await arrange()
  await gates(healthGates, soakTime)
  await fleet.ready('Rollout', 'careful')
}

async function runs(statements: string) {
  await fleet.put('Program', 'press', pressProgram(++version, statements))
  await expect.poll(() => node.read('Press.Version')).toBe(version)
}

beforeAll(async () => {
  fleet = await Fleet.start()
  node = await fleet.addNode('a')
  await fleet.put('EdgeNode', 'a', { quietPeriod: '0s' })
  device = await startWitnessDevice()
  cable = await Relay.to(device.address.port)
  await declarePress(fleet)
  const modbusClient = { host: '127.0.0.1', port: cable.port }
  await fleet.put('IoDevice', 'tank', {
    modbusClient,
    pollInterval: '200ms',
    timeout: '2s',
    channels: [input('Level', 0)],
  })
  await fleet.ready('IoDevice', 'tank')
})
afterAll(async () => {
  await fleet?.stop()
  cable?.close()
  await device?.[Symbol.asyncDispose]()
})

test('a device that is lost during the soak counts, though its last value is within bounds', async () => {
  await given(async () => undefined, { ports: [{ port: 'tank.Level', max: 10 }] }, '1h')
  await fleet.put('Machine', 'counter', counterMachine(1))
  await expect.poll(phase).toBe('Soaking')
  cable.set('cut')
  expect((await outcome()).breach.value).toMatch(/stale|the link is down/)
})

test('what was wrong before does not count, also after the agent was killed in the trial', async () => {
  const ports = [
    { port: 'tank.Level', max: 10 },
    { port: 'Press.Pressure', max: 10 },
  ]
  await given(
    async () => {
      await runs('io.Pressure = 20')
      await fleet.put('Machine', 'broken', { source: 'throw new Error("no start")' })
      await fleet.says('Machine', 'broken', /no start/)
      await fleet.says('IoDevice', 'tank', /^LinkLost/)
    },
    { ports },
    '4s',
  )
  await runs('io.Pressure = 19')
  await expect.poll(phase).toBe('Soaking')
  await node.kill()
  await node.start()
  expect(await outcome()).toMatchObject({ phase: 'Completed' })
})

test('a port that the change takes much further out counts', async () => {
  await fleet.put('Program', 'press', pressProgram(++version, 'io.Pressure = 40'))
  await fleet.says('Rollout', 'careful', /breached port Press.Pressure \(40\)/)
})

test('cycles that were missed before do not count', async () => {
  const slow = 'let sum = 0; for (let i = 0; i < 4e7; i++) sum += Math.sqrt(i); io.Pressure = sum > 0 ? 5 : 6'
  await given(
    async () => {
      await runs(slow)
      const cycles = await node.read('Press.Cycles')
      await expect.poll(() => node.read('Press.Cycles')).toBeGreaterThan(cycles + 10)
    },
    { maxMissedCycles: 5 },
  )
  await fleet.put('Machine', 'counter', counterMachine(2))
  expect(await outcome()).toMatchObject({ phase: 'Completed' })
})

test('a fault from before does not count, and another one does', async () => {
  await given(async () => {
    await runs('if (io.Worn) throw new Error("jammed")')
    await node.write('Press.Worn', true)
    await fleet.says('Program', 'press', /jammed/)
  })
  await fleet.put('Machine', 'counter', counterMachine(3))
  expect(await outcome()).toMatchObject({ phase: 'Completed' })
  await fleet.put('Program', 'press', pressProgram(++version, 'if (io.Cycles > 3 && io.Idle) throw new Error("burst")'))
  await fleet.says('Rollout', 'careful', /breached ProgramException .*burst/)
})
