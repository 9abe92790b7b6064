import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { kinds } from '../../src/resources/generated/kinds.ts'
import { type Cluster, startCluster, toolPath } from '../support/cluster.ts'
import { edgewright, repository } from '../support/command-line.ts'
import { type AgentProcess, Fleet, type OperatorProcess } from '../support/fleet.ts'
import { GitServer } from '../support/git-server.ts'
import { kubectlFor } from '../support/kubectl.ts'
import { counterMachine, declarePress, pressProgram } from '../support/press.ts'

let cluster: Cluster
let fleet: Fleet
let node: AgentProcess
let standby: OperatorProcess
let operatorConfig: string

const kstatus = (object: object) => String(execFileSync(toolPath('kstatus'), { input: JSON.stringify(object) })).trim()
const leads = async (replica: OperatorProcess) => /^edgewright_operator_leader 1$/m.test(await replica.metrics())

beforeAll(async () => {
  cluster = await startCluster('manifests')
  operatorConfig = await cluster.kubeconfigOf('edgewright-system', 'edgewright')
  // Shorter than `longLease`, since one test waits for it to run out.
  const args = ['--lease-duration', '30s']
  fleet = await Fleet.start({ api: cluster, namespace: 'hall', kubeconfig: operatorConfig, args })
  await fleet.invite('one')
  // The node dials the replica that does not lead, as it may behind a Service.
  standby = await fleet.addReplica()
  fleet.hubPort = Number(new URL(standby.endpoints.hub).port)
  node = await fleet.addNode('one')
}, 240_000)
afterAll(async () => {
  await fleet?.stop()
  await cluster?.[Symbol.asyncDispose]()
})

it('runs the example plant under its own ServiceAccount, and kubectl shows it', async () => {
  expect(await fleet.cli('apply', join(repository, 'examples/plant'), '--wait')).toMatchObject({ code: 0 })
  expect(await cluster.kubectl('get', 'edgewright', '-n', 'hall')).toMatch(
    /task\.edgewright\.io\/\S+ +True +Running +1 +1/,
  )
  expect(await cluster.kubectl('explain', 'task.spec.cycleTime')).toMatch(/DESCRIPTION:\n +\w/)
  await expect.poll(() => cluster.kubectl('events', '-n', 'hall')).toMatch(/Normal +Running +Task\//)
  expect(await fleet.operator.metrics()).toMatch(/^edgewright_resource_ready\{namespace="hall",kind="Task".* 1$/m)
  expect(await fleet.cli('diff', join(repository, 'examples/plant'))).toMatchObject({ stdout: 'No differences.\n' })
  expect(await fleet.cli('delete', '-f', join(repository, 'examples/plant'))).toMatchObject({ code: 0 })
})

it('has no rights beyond its work', async () => {
  const refused = ['create pods', 'create namespaces', 'create clusterrolebindings', 'update leases -n hall']
  for (const action of [...refused, 'create edgenodes --subresource proxy'])
    expect((await kubectlFor(operatorConfig)(['auth', 'can-i', ...action.split(' ')])).stdout).toBe('no\n')
})

it('is judged rightly by kstatus at every stage', async () => {
  expect(kstatus(await fleet.put('Machine', 'judged', counterMachine(1)))).toBe('InProgress')
  expect(kstatus(await fleet.ready('Machine', 'judged'))).toBe('Current')
  expect(kstatus(await fleet.put('Machine', 'judged', { source: 'route(' }))).toBe('InProgress')
  expect(kstatus(await fleet.says('Machine', 'judged', /^CompileFailed/))).toBe('Failed')
  await fleet.put('Machine', 'judged', counterMachine(2, { nodeSelector: { line: 'none' } }))
  expect(kstatus(await fleet.says('Machine', 'judged', /^NoNodeSelected/))).toBe('InProgress')
  await fleet.put('Machine', 'judged', counterMachine(2, { nodeSelector: null }))
  expect(kstatus(await fleet.ready('Machine', 'judged'))).toBe('Current')
  expect(kstatus(await fleet.ready('EdgeNode', 'one'))).toBe('Current')
})

it('follows Git over https with those rights, and refuses a local path', async () => {
  await using git = await GitServer.start()
  const machine = { apiVersion: 'edgewright.io/v1', kind: 'Machine', metadata: { name: 'from-git' } }
  git.commit({ 'm.json': JSON.stringify({ ...machine, spec: counterMachine(1) }) })
  await cluster.put(git.secret('hall'))
  await fleet.put('GitSource', 'plant', { url: git.url, secretRef: { name: 'git' }, interval: '1s', prune: true })
  await fleet.ready('Machine', 'from-git')
  expect(kstatus(await fleet.ready('GitSource', 'plant'))).toBe('Current')
  const next = { ...machine, metadata: { name: 'next' }, spec: counterMachine(1) }
  const commit = git.commit({ 'm.json': JSON.stringify(next) })
  await expect.poll(() => fleet.get('Machine', 'from-git')).toBeUndefined()
  // A new spec would cut off a change that is under way, and the whole site would then be held.
  await fleet.until('GitSource', 'plant', ({ status }) => status.appliedCommit === commit)
  await fleet.put('GitSource', 'plant', { url: git.folder })
  await fleet.says('GitSource', 'plant', /a local path works only with "edgewright up"/)
})

it('lets a viewer follow a rollout, and not steer it', async () => {
  await declarePress(fleet)
  await fleet.put('Rollout', 'careful', { soakTime: '3s' })
  expect(kstatus(await fleet.ready('Rollout', 'careful'))).toBe('Current')
  await cluster.kubectl('create', 'serviceaccount', 'viewer', '-n', 'hall')
  const binding = ['--clusterrole=edgewright-viewer', '--serviceaccount=hall:viewer']
  await cluster.kubectl('create', 'rolebinding', 'viewer', '-n', 'hall', ...binding)
  const asViewer = ['--kubeconfig', await cluster.kubeconfigOf('hall', 'viewer')]
  expect((await edgewright(['rollout', 'status', ...asViewer])).stdout).toContain('every wave has passed')
  expect((await edgewright(['rollout', 'plan', ...asViewer])).stdout).toContain('EdgeNode/one has the plan')
  expect((await edgewright(['plc', 'set', 'Press.Worn=true', ...asViewer])).code).toBe(1)
  expect(await node.read('Press.Worn')).toBe(false)
  expect((await edgewright(['rollout', 'pause', ...asViewer])).stderr).toContain('forbidden')
})

it.each([
  ['says nothing of it', {}],
  ['declares Running', { plc: { state: 'Running' } }],
])('keeps a PLC stopped under server-side apply of a file that %s', async (_what, spec) => {
  async function apply(line: string) {
    const metadata = { name: 'one', namespace: 'hall', labels: { line } }
    const manifest = { apiVersion: 'edgewright.io/v1', kind: 'EdgeNode', metadata }
    const input = JSON.stringify({ ...manifest, spec })
    const applied = await kubectlFor(cluster.kubeconfig)(['apply', '--server-side', '--force-conflicts', '-f', '-'], {
      input,
    })
    expect(applied).toMatchObject({ code: 0 })
    await fleet.ready('EdgeNode', 'one')
    await fleet.ready('Task', 'main')
  }
  await apply('first')
  expect(await fleet.cli('plc', 'stop')).toMatchObject({ code: 0 })
  await apply('second')
  expect((await fleet.cli('plc', 'status')).stdout).toContain('is Stopped')
  expect(await fleet.cli('plc', 'start')).toMatchObject({ code: 0 })
})

it('finishes a change on the other replica when the leader is killed, and restarts no workload', async () => {
  expect([await leads(fleet.operator), await leads(standby)]).toEqual([true, false])
  const [machine, plc, cycles] = [
    await node.call('judged', 'state'),
    await node.pid('plc'),
    await node.read('Press.Cycles'),
  ]
  await fleet.put('Program', 'press', pressProgram(2))
  await fleet.until('Rollout', 'careful', ({ status }) => status.phase === 'Progressing')
  await fleet.operator.kill()
  await fleet.put('Machine', 'late', counterMachine(1))

  await fleet.ready('Machine', 'late')
  await fleet.ready('Rollout', 'careful')
  await fleet.ready('Program', 'press')
  expect(await leads(standby)).toBe(true)
  expect([await node.call('judged', 'state'), await node.pid('plc')]).toEqual([machine, plc])
  expect(await node.read('Press.Version')).toBe(2)
  expect(await node.read('Press.Cycles')).toBeGreaterThan(cycles)
  expect(await cluster.kubectl('get', 'secret', 'edgewright-hub', '-n', 'edgewright-system')).toMatch(/Opaque +4/)
}, 180_000)

it('writes nothing to a settled site for 60 s', async () => {
  const versions = async () => {
    const lists = [...Object.keys(kinds), 'Event'].map((kind) => cluster.client.list(kind, { namespace: 'hall' }))
    return (await Promise.all(lists)).flatMap(({ items }) => items.map(({ metadata }) => metadata.resourceVersion))
  }
  const writes = async () => /^edgewright_operator_status_writes_total .*/m.exec(await standby.metrics())[0]
  const state = async () => JSON.stringify([await versions(), await writes()])
  let before = ''
  // The last writes of the test before may still be under way.
  const isAsBefore = async () => {
    const earlier = before
    before = await state()
    return before === earlier
  }
  await expect.poll(isAsBefore, { interval: 3000 }).toBe(true)
  await delay(60_000)
  expect(await state()).toBe(before)
}, 180_000)

it('is uninstalled as documented after the operator has stopped, and the node runs on', async () => {
  const files = { 'manifest.json': '{ "name": "book", "version": "1.0.0" }', 'index.html': 'book' }
  await fleet.put('App', 'book', { bundle: { files } })
  await fleet.until('App', 'book', ({ metadata }) => metadata.finalizers)
  await standby.stop()
  expect(await fleet.cli('delete', '--all', '--all-namespaces', '--force')).toMatchObject({ code: 0 })
  await cluster.kubectl('delete', '-k', join(repository, 'manifests'), '--wait=false')
  await expect.poll(() => cluster.kubectl('get', 'crd', '-o', 'name')).toBe('')
  expect(await node.read('Press.Version')).toBe(2)
})
