import { afterAll, beforeAll, expect, it } from 'vitest'
import { machinePart } from '../../src/protocol/parts/machine.ts'
import { type Cluster, helm, longLease, startCluster } from '../support/cluster.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { counterMachine, declarePress } from '../support/press.ts'
import { enrol, SimulatedAgent } from '../support/simulated-agent.ts'

let cluster: Cluster
let north: Fleet
let south: Fleet
let node: AgentProcess
let southern: SimulatedAgent
let probes: { readinessProbe: any; livenessProbe: any }
let version = 0

const chart = ['edgewright', 'manifests/chart', '-n', 'edgewright-system', '--set', 'watchNamespaces={north,south}']
const install = () => helm('upgrade', '--install', '--create-namespace', ...chart, '--kubeconfig', cluster.kubeconfig)
const read = async (...args: string[]) => JSON.parse(await cluster.kubectl('get', ...args, '-o', 'json'))
const probe = async ({ httpGet }) => (await fetch(north.operator.endpoints.http + httpGet.path)).status
const planned = () => southern.plan?.entries.flatMap(({ kind, name }) => (kind === machinePart.kind ? [name] : []))

async function onlyNorthIsServed(cause: RegExp) {
  await expect.poll(() => north.operator.readiness()).toMatch(/^503 namespace south is not served: .*$/)
  await expect.poll(() => north.operator.readiness()).toMatch(cause)
  expect([await probe(probes.readinessProbe), await probe(probes.livenessProbe)]).toEqual([503, 200])
  await expect
    .poll(() => north.operator.metrics())
    .toMatch(/served\{namespace="north"\} 1\n.*served\{namespace="south"\} 0/)

  await north.put('Machine', 'counter', counterMachine(++version))
  await north.ready('Machine', 'counter')
  expect((await node.call('counter', 'state')).version).toBe(version)
  expect(await north.cli('plc', 'stop')).toMatchObject({ code: 0 })
  expect(await north.cli('plc', 'start')).toMatchObject({ code: 0 })
}

beforeAll(async () => {
  cluster = await startCluster('nothing')
  for (const name of ['north', 'south']) await cluster.kubectl('create', 'namespace', name)
  await install()
  await cluster.established()
  await cluster.kubectl('delete', 'namespace', 'south')
  probes = (await read('deploy/edgewright', '-n', 'edgewright-system')).spec.template.spec.containers[0]

  const kubeconfig = await cluster.kubeconfigOf('edgewright-system', 'edgewright')
  const args = ['--watch-namespace', 'north', '--watch-namespace', 'south', '--watch-silence', '12s', ...longLease]
  north = await Fleet.start({ api: cluster, namespace: 'north', kubeconfig, args })
  south = Object.assign(new Fleet(), { api: cluster, namespace: 'south' })
  node = await north.addNode('one')
  await declarePress(north)
}, 240_000)
afterAll(async () => {
  southern?.[Symbol.dispose]()
  await north?.stop()
  await cluster?.[Symbol.asyncDispose]()
})

it('serves one site while the other is not there yet, and keeps its Services', async () => {
  await onlyNorthIsServed(/does not exist/)
  const { items } = await read('services', '-n', 'edgewright-system')
  expect(items.map(({ spec }) => spec.publishNotReadyAddresses)).toEqual([true, true])
})

it('serves the other once it is there', async () => {
  await cluster.kubectl('create', 'namespace', 'south')
  await install()
  southern = await SimulatedAgent.connect(await enrol(north.operator.endpoints.hub, await south.invite('two')))
  await south.put('Machine', 'first', counterMachine(1))
  await south.ready('Machine', 'first')
  await expect.poll(() => north.operator.readiness()).toBe('200 ok')
})

it('makes no plan for a site of which it can list only a part', async () => {
  const { rules } = await read('clusterrole/edgewright-operator')
  const fewer = rules.map((rule) => ({ ...rule, resources: rule.resources.filter((each) => each !== 'tasks') }))
  const apiVersion = 'rbac.authorization.k8s.io/v1'
  const role = { apiVersion, kind: 'Role', metadata: { name: 'fewer', namespace: 'south' }, rules: fewer }
  await cluster.client.request({ method: 'POST', path: `/apis/${apiVersion}/namespaces/south/roles`, body: role })
  const binding = ['--role=fewer', '--serviceaccount=edgewright-system:edgewright']
  await cluster.kubectl('create', 'rolebinding', 'fewer', '-n', 'south', ...binding)
  await cluster.kubectl('delete', 'rolebinding', 'edgewright-operator', '-n', 'south')
  await expect.poll(() => north.operator.readiness()).toMatch(/tasks.* is forbidden/)

  await south.put('Machine', 'second', counterMachine(1))
  await onlyNorthIsServed(/forbidden/)
  expect(planned()).toEqual(['first'])

  await install()
  await south.ready('Machine', 'second')
  expect(planned()).toEqual(['first', 'second'])
})

it('serves one site after the other was deleted, also after a restart', async () => {
  await cluster.kubectl('delete', 'namespace', 'south')
  await onlyNorthIsServed(/does not exist/)
  await north.operator.stop()
  await north.operator.start()
  await onlyNorthIsServed(/does not exist/)
})

it('has taken no idle watch for a failure', () => {
  expect(north.operator.output).not.toContain('a watch failed')
})
