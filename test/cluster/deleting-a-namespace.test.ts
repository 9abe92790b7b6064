import { afterAll, beforeAll, expect, it } from 'vitest'
import { plcService } from '../../src/protocol/services/plc.ts'
import { type Cluster, helm, longLease, startCluster } from '../support/cluster.ts'
import { Fleet } from '../support/fleet.ts'
import { counterMachine, declarePress } from '../support/press.ts'

let cluster: Cluster
beforeAll(async () => void (cluster = await startCluster('nothing')))
afterAll(() => cluster?.[Symbol.asyncDispose]())

// Kubernetes empties a namespace kind by kind in no fixed order, and a RoleBinding in it goes along.
it.each([
  ['all namespaces', 'north', false],
  ['that namespace only', 'south', true],
])(
  'leaves the PLC running, under an operator with rights in %s',
  { timeout: 180_000 },
  async (_rights, namespace, isConfined) => {
    await cluster.kubectl('create', 'namespace', namespace)
    const release = ['edgewright', 'manifests/chart', '-n', 'edgewright-system', '--kubeconfig', cluster.kubeconfig]
    const values = isConfined ? ['--set', `watchNamespaces={${namespace}}`] : []
    await helm('upgrade', '--install', '--create-namespace', ...release, ...values)
    await cluster.established()
    const kubeconfig = await cluster.kubeconfigOf('edgewright-system', 'edgewright')
    const args = [...longLease, ...(isConfined ? ['--watch-namespace', namespace] : [])]
    await using fleet = await Fleet.start({ api: cluster, namespace, kubeconfig, args })
    const node = await fleet.addNode('one')
    // A quiet period would outlast most deletions by itself.
    await fleet.put('EdgeNode', 'one', { quietPeriod: '0s' })
    await fleet.put('Machine', 'counter', counterMachine(1))
    await declarePress(fleet)
    await fleet.ready('Machine', 'counter')
    const running = async () => [
      (await node.report()).planHash,
      (await node.service(plcService).status(undefined)).state,
      await node.call('counter', 'state'),
    ]
    const before = await running()

    await cluster.kubectl('delete', 'namespace', namespace)
    const cycles = await node.read('Press.Cycles')
    await expect.poll(() => node.read('Press.Cycles')).toBeGreaterThan(cycles + 100)
    expect(await running()).toEqual(before)
  },
)
