import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { plcService } from '../../src/protocol/services/plc.ts'
import { startEmbeddedApi } from '../support/api-server.ts'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { cutOffRestore } from '../support/cut-off-restore.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { manifests } from '../support/manifests.ts'
import { startPlant } from '../support/plant.ts'
import { declarePress, pressProgram, pressTask } from '../support/press.ts'
import { enrol, SimulatedAgent } from '../support/simulated-agent.ts'
import { ovenProgram, ovenTask } from '../support/stored-work.ts'
import { filesIn } from '../support/workloads.ts'

const cwd = temporaryFolder()
const file = join(cwd, 'plant.tar.gz')
let fleet: Fleet

const run = (...words: string[]) => edgewright([...words, '--kubeconfig', fleet.api.kubeconfig], { cwd })
const joined = async (name: string) => enrol(fleet.operator.endpoints.hub, await fleet.invite(name))
const putSecret = (name: string, password: string) =>
  fleet.api.put({
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name, namespace: 'default' },
    data: { password: btoa(password) },
  })
const passwordIn = async (name: string) => atob((await fleet.get('Secret', name)).data.password)

beforeAll(async () => void (fleet = await Fleet.start()))
afterAll(() => fleet?.stop())

describe('an older backup, restored into the same control plane,', () => {
  let nodes: Record<string, Awaited<ReturnType<typeof joined>>>

  beforeAll(async () => {
    nodes = { kept: await joined('kept'), stolen: await joined('stolen'), swapped: await joined('swapped') }
    await fleet.put('Program', 'oven', ovenProgram)
    await fleet.put('Task', 'main', ovenTask)
    for (const name of ['stays', 'leaves', 'unrelated']) await putSecret(name, 'the first password')
    for (const name of ['stays', 'leaves'])
      await fleet.put('User', name, { passwordSecretRef: { name, key: 'password' } })
    expect(await run('backup', 'control-plane', file)).toMatchObject({ code: 0, stderr: '' })

    await run('delete', 'edgenode', 'stolen')
    nodes.successor = await joined('swapped')
    await fleet.delete('EdgeNode', 'swapped')
    await fleet.put('EdgeNode', 'kept', { plc: { state: 'Stopped' } })
    await fleet.delete('User', 'leaves')
    await fleet.delete('Secret', 'unrelated')
    await putSecret('stays', 'the second password')
    await fleet.put('Task', 'main', { cycleTime: '40ms' })
    await fleet.put('Task', 'newer', { ...ovenTask, priority: 9, programs: [{ name: 'Other', program: 'oven' }] })
  })

  test('refuses to mix two control projects', async () => {
    const { code, stderr } = await run('restore', 'control-plane', file)
    expect([code, stderr]).toEqual([1, expect.stringMatching(/has Task\/newer, .* add --prune/)])
    expect((await fleet.get('Task', 'main')).spec.cycleTime).toBe('40ms')
  })

  test('brings back the resources, and neither access that was taken away nor a start', async () => {
    const { stdout } = await run('restore', 'control-plane', file, '--prune')
    expect(stdout).toMatch(/Task\/newer deleted[^]*--with-access: Secret\/stays, User\/leaves/)
    expect((await fleet.get('Task', 'main')).spec.cycleTime).toBe('20ms')
    expect([await fleet.get('User', 'leaves'), await fleet.get('Secret', 'unrelated')]).toEqual([undefined, undefined])
    expect(await passwordIn('stays')).toBe('the second password')
    expect((await fleet.get('EdgeNode', 'kept')).spec.plc.state).toBe('Stopped')
    for (const name of ['stolen', 'swapped'])
      await expect(SimulatedAgent.connect(nodes[name])).rejects.toThrow(/revoked|another controller/)
    for (const name of ['kept', 'successor'])
      await expect
        .poll(() => SimulatedAgent.connect(nodes[name]).then(({ peer }) => peer.close(), String))
        .toBeUndefined()
  })

  test('can be undone with the file that it wrote, and restores access on request', async () => {
    const [before] = filesIn(cwd).filter((name) => name.startsWith('before-restore'))
    await run('restore', 'control-plane', file, '--with-access')
    expect([await passwordIn('stays'), (await fleet.get('User', 'leaves')).kind]).toEqual([
      'the first password',
      'User',
    ])
    expect((await run('restore', 'control-plane', file)).stdout).toContain('Restored with 0 changes')
    await run('restore', 'control-plane', before)
    expect(await fleet.get('Task', 'newer')).toBeDefined()
  })

  test("is not taken for a node's backup", async () => {
    expect((await run('restore', 'node', file)).stderr).toContain('use "restore control-plane"')
  })
})

test('a hub that nodes have joined keeps its authority against the backup of another', async () => {
  await using plant = await startPlant({
    manifests: manifests(resource('Program', 'oven', ovenProgram), resource('Task', 'main', ovenTask)),
  })
  const other = join(cwd, 'other.tar.gz')
  expect((await plant.cli('backup', 'control-plane', other)).code).toBe(0)
  using _agent = await SimulatedAgent.connect(await joined('loyal'))
  await fleet.until('EdgeNode', 'loyal', ({ status }) => status.agentVersion)
  expect((await run('restore', 'control-plane', other)).stderr).toMatch(/another authority.*--replace-authority/)

  await using rebuilt = await startPlant({ follow: false })
  const restored = await edgewright(['restore', 'control-plane', other, '--data-dir', rebuilt.dataDir], { cwd })
  expect(restored.stdout).toContain('restart the operator')
  await rebuilt.stop()
  await rebuilt.start()
  await rebuilt.ready('Task', 'main')
  const hubOf = async (each) => (await each.get('EdgeNode', 'local')).status.hub.fingerprint
  await expect.poll(() => hubOf(rebuilt)).toBe(await hubOf(plant))
  expect((await rebuilt.cli('plc', 'status')).code).toBe(0)
})

describe('with a real controller,', () => {
  const saved = join(cwd, 'press.tar.gz')
  let node: AgentProcess
  const restore = async () =>
    expect(await run('restore', 'control-plane', saved)).toMatchObject({ code: 0, stderr: '' })
  const cutOffAt = (ending: string) => cutOffRestore(saved, fleet.api.kubeconfig, ({ path }) => path.endsWith(ending))
  const isHeld = () => fleet.says('Program', 'press', /ChangeHeld: a change by the owner restore has not ended/)

  async function moveOn() {
    await fleet.put('Program', 'press', pressProgram(2))
    await fleet.put('Task', 'main', { cycleTime: '40ms' })
    await Promise.all([fleet.ready('Program', 'press'), fleet.ready('Task', 'main')])
  }

  async function loseControlPlane() {
    await fleet.operator.stop()
    await fleet.api[Symbol.asyncDispose]()
    fleet.api = await startEmbeddedApi()
    fleet.operator.args[fleet.operator.args.indexOf('--kubeconfig') + 1] = fleet.api.kubeconfig
  }

  beforeAll(async () => {
    await fleet.stop()
    fleet = await Fleet.start()
    node = await fleet.addNode('press')
    await fleet.put('EdgeNode', 'press', { quietPeriod: '0s' })
    await putSecret('login', 'the first password')
    await fleet.put('User', 'fitter', { passwordSecretRef: { name: 'login', key: 'password' } })
    await declarePress(fleet)
    expect((await run('backup', 'control-plane', saved)).code).toBe(0)
  })

  test('a restore that is cut off gives the node nothing, until it is run again', async () => {
    await moveOn()
    await cutOffAt('/tasks/main')
    await isHeld()
    expect((await fleet.get('Program', 'press')).spec.source).toBe(pressProgram(1).source)
    expect(await node.read('Press.Version')).toBe(2)
    await restore()
    await expect.poll(() => node.read('Press.Version')).toBe(1)
  })

  test('one into a new control plane is completed too, with its Users and Secrets', async () => {
    await moveOn()
    await loseControlPlane()
    await cutOffAt('/users')
    await fleet.operator.start()
    expect([await fleet.get('User', 'fitter'), await fleet.get('EdgeNode', 'press')]).toEqual([undefined, undefined])
    expect(await node.read('Press.Version')).toBe(2)
    await restore()
    await fleet.ready('User', 'fitter')
    expect(await passwordIn('login')).toBe('the first password')
    await expect.poll(() => node.read('Press.Version')).toBe(1)
  })

  test("a stop in a node's backup holds on a replacement that gets its project later", async () => {
    const data = join(cwd, 'node.tar.gz')
    expect((await fleet.cli('plc', 'stop')).code).toBe(0)
    expect((await fleet.cli('backup', 'node', data)).code).toBe(0)
    await node.close()
    for (const [kind, name] of [
      ['EdgeNode', 'press'],
      ['Task', 'main'],
      ['Program', 'press'],
    ])
      await fleet.delete(kind, name)
    node = await fleet.addNode('press')
    const plc = () => node.service(plcService).status(undefined)
    expect((await plc()).state).toBe('Empty')
    expect((await fleet.cli('restore', 'node', data)).stdout).toContain('stays so until "edgewright plc start"')
    await node.stop()
    await node.start()

    await fleet.put('Program', 'press', pressProgram(1))
    await fleet.put('Task', 'main', pressTask)
    await fleet.ready('Task', 'main')
    expect([(await plc()).state, await node.read('Press.Cycles')]).toEqual(['Stopped', 0])
    expect((await fleet.cli('plc', 'start')).code).toBe(0)
    await expect.poll(() => node.read('Press.Cycles')).toBeGreaterThan(0)
  })

  test('a second try leaves the access of a site that was rebuilt from Git as the first would have', async () => {
    await loseControlPlane()
    await fleet.put('Program', 'press', pressProgram(1))
    await cutOffAt('/tasks')
    expect((await run('restore', 'control-plane', saved)).stdout).toContain('--with-access: User/fitter')
    expect(await fleet.get('User', 'fitter')).toBeUndefined()
  })
})
