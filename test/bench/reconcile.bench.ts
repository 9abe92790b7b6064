// Many resources from apply to Ready on a real kube-apiserver, beside a reconciler that does next to nothing.
import { execFileSync, spawn } from 'node:child_process'
import { join } from 'node:path'
import { readinessOf } from '../../src/project/readiness.ts'
import { startCluster } from '../support/cluster.ts'
import { repository, temporaryFolder } from '../support/command-line.ts'
import { Fleet } from '../support/fleet.ts'
import { counterMachine } from '../support/press.ts'
import { ServerProcess } from '../support/server-process.ts'
import { enrol, SimulatedAgent } from '../support/simulated-agent.ts'
import setup from '../support/temporary-root.ts'
import { inParallel, median } from './batches.ts'

const [count, rounds] = [1000, process.argv.includes('--quick') ? 1 : 3]

await using stack = new AsyncDisposableStack()
stack.defer(setup())
const bareReconciler = join(temporaryFolder(), 'bare-reconciler')
execFileSync('go', ['build', '-o', bareReconciler, './bare-reconciler'], {
  cwd: join(repository, 'test/cluster/tools'),
})
const cluster = stack.use(await startCluster())
const { client } = cluster

async function timeToReady(namespace: string) {
  const { resourceVersion } = await client.list('Machine', { namespace })
  const began = performance.now()
  const creating = inParallel(count, (index) => {
    const metadata = { name: `m${index}`, namespace }
    return client.create({ apiVersion: 'edgewright.io/v1', kind: 'Machine', metadata, spec: counterMachine(index) })
  })
  const ready = new Set<string>()
  for await (const { object } of client.watch<any>('Machine', { namespace, resourceVersion })) {
    if (object.status && readinessOf(object).state === 'Ready') ready.add(object.metadata.name)
    if (ready.size === count) break
  }
  await creating
  if (ready.size < count) throw new Error('the watch ended early')
  return (performance.now() - began) / 1000
}

async function bare(namespace: string) {
  await cluster.put({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: namespace } })
  const started = join(temporaryFolder(), 'started')
  const env = { KUBECONFIG: cluster.kubeconfig }
  const peer = new ServerProcess(started, () => spawn(bareReconciler, [namespace, started], { env }))
  await peer.start()
  return timeToReady(namespace).finally(() => peer.stop())
}

async function ours(namespace: string) {
  await using fleet = await Fleet.start({ api: cluster, namespace, args: ['--watch-namespace', namespace] })
  using _node = await SimulatedAgent.connect(await enrol(fleet.operator.endpoints.hub, await fleet.invite('one')))
  return await timeToReady(namespace)
}

const times = { bare: [], ours: [] }
for (let round = 0; round < rounds; round++) {
  times.bare.push(await bare(`bare-${round}`))
  times.ours.push(await ours(`ours-${round}`))
}
const [theirs, mine] = [median(times.bare), median(times.ours)]
console.log(`${count} Machines from apply to Ready, median of ${rounds}`)
console.log(`controller-runtime, which adds a finalizer and sets Ready: ${theirs.toFixed(1)} s`)
console.log(`Edgewright, which compiles each and sends it to a simulated node: ${mine.toFixed(1)} s`)
console.log(`ratio ${(mine / theirs).toFixed(2)}× (target: at most 1.5×)`)
