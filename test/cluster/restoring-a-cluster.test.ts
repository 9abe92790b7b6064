import { join } from 'node:path'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { type Cluster, longLease, startCluster } from '../support/cluster.ts'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { enrol, SimulatedAgent } from '../support/simulated-agent.ts'
import { ovenProgram, ovenTask, tallyMachine } from '../support/stored-work.ts'

const cwd = temporaryFolder()
let cluster: Cluster
let fleet: Fleet
let node: AgentProcess
let stolen: Awaited<ReturnType<typeof enrol>>

const run = (kubeconfig: string, ...words: string[]) => edgewright([...words, '--kubeconfig', kubeconfig], { cwd })
const succeeds = async (...words: string[]) =>
  expect(await run(cluster.kubeconfig, ...words)).toMatchObject({ code: 0, stderr: '' })

async function startFleet() {
  const kubeconfig = await cluster.kubeconfigOf('edgewright-system', 'edgewright')
  fleet = await Fleet.start({ api: cluster, namespace: 'hall', kubeconfig, args: longLease })
}

async function expectRecovered() {
  await fleet.ready('EdgeNode', 'one')
  await fleet.ready('Machine', 'tally')
  expect([await node.read('Oven.Setpoint'), await node.call('tally', 'state')]).toEqual([185, { stored: 1, rows: 1 }])
  await expect(SimulatedAgent.connect(stolen)).rejects.toThrow(/key was revoked/)
}

beforeAll(async () => {
  cluster = await startCluster('manifests')
  await startFleet()
  node = await fleet.addNode('one', { labels: { line: 'a' } })
  stolen = await enrol(fleet.operator.endpoints.hub, await fleet.invite('stolen'))
  const nodeSelector = { line: 'a' }
  await fleet.put('Program', 'oven', { ...ovenProgram, nodeSelector })
  await fleet.put('Task', 'main', { ...ovenTask, nodeSelector })
  await fleet.put('Machine', 'tally', tallyMachine({ nodeSelector, deletionPolicy: 'Delete' }))
  await Promise.all([fleet.ready('Task', 'main'), fleet.ready('Machine', 'tally')])
  await node.write('Oven.Setpoint', 185)
  await node.call('tally', 'add')
}, 240_000)
afterAll(async () => {
  await fleet?.stop()
  await cluster?.[Symbol.asyncDispose]()
})

it("lets a site's editor save the site and its node, and a viewer neither", async () => {
  const accounts = {}
  for (const role of ['editor', 'viewer']) {
    await cluster.kubectl('create', 'serviceaccount', role, '-n', 'hall')
    const binding = [`--clusterrole=edgewright-${role}`, `--serviceaccount=hall:${role}`]
    await cluster.kubectl('create', 'rolebinding', role, '-n', 'hall', ...binding)
    accounts[role] = await cluster.kubeconfigOf('hall', role)
  }
  const as = (role: string, ...words: string[]) => run(accounts[role], ...words, '-n', 'hall')
  expect((await as('editor', 'backup', 'control-plane', 'site.tar.gz')).stderr).toContain('--no-authority')
  expect((await as('editor', 'backup', 'control-plane', 'site.tar.gz', '--no-authority')).code).toBe(0)
  expect((await as('editor', 'restore', 'control-plane', 'site.tar.gz')).stdout).toContain('0 changes')
  expect((await as('editor', 'backup', 'node', 'one.tar.gz', '--node', 'one')).code).toBe(0)
  for (const words of [
    ['backup', 'node', 'other.tar.gz'],
    ['restore', 'node', 'one.tar.gz'],
  ])
    expect((await as('viewer', ...words, '--node', 'one')).stderr).toContain('needs the right to create')
})

it('brings back a deleted namespace, without a controller that was revoked after the backup', async () => {
  await succeeds('backup', 'control-plane', join(cwd, 'plant.tar.gz'))
  await succeeds('revoke', 'stolen', '-n', 'hall')
  await cluster.kubectl('delete', 'namespace', 'hall')
  await succeeds('restore', 'control-plane', 'plant.tar.gz')
  await expectRecovered()
})

it('brings back a lost cluster, to which the node returns by itself', async () => {
  await succeeds('backup', 'control-plane', 'plant.tar.gz', '--force')
  await fleet.operator.stop()
  await cluster[Symbol.asyncDispose]()
  fleet.api = cluster = await startCluster('manifests')
  await succeeds('restore', 'control-plane', 'plant.tar.gz')
  const { operator } = fleet
  operator.args[operator.args.indexOf('--kubeconfig') + 1] = await cluster.kubeconfigOf(
    'edgewright-system',
    'edgewright',
  )
  await operator.start()
  await expectRecovered()
}, 240_000)
