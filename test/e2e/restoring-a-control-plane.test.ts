import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { Fleet } from '../support/fleet.ts'
import { manifests } from '../support/manifests.ts'
import { startPlant } from '../support/plant.ts'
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
