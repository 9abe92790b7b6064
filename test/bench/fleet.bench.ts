// One change to a fleet of simulated agents, which speak the real protocol, against a real kube-apiserver.
import { hash, X509Certificate } from 'node:crypto'
import { setTimeout as delay } from 'node:timers/promises'
import { loadHubCredentials } from '../../src/operator/hub/authority.ts'
import { keyAnnotation } from '../../src/operator/hub/join-tokens.ts'
import { createRequest, signRequest } from '../../src/pki/issue.ts'
import { readinessOf } from '../../src/project/readiness.ts'
import { startCluster } from '../support/cluster.ts'
import { Fleet } from '../support/fleet.ts'
import { counterMachine } from '../support/press.ts'
import { SimulatedAgent } from '../support/simulated-agent.ts'
import setup from '../support/temporary-root.ts'
import { waitFor } from '../support/wait.ts'
import { inParallel, median } from './batches.ts'

const quick = process.argv.includes('--quick')
const sizes = quick ? [100, 1000] : [100, 1000, 5000]
const [resources, changes, idleSeconds] = [50, 5, 6]

await using stack = new AsyncDisposableStack()
stack.defer(setup())
const cluster = stack.use(await startCluster())
const { client } = cluster
const fleet = stack.use(await Fleet.start({ api: cluster, args: ['--lease-duration', '60s'] }))
await inParallel(resources, (index) => fleet.put('Machine', `m${index}`, counterMachine(index)))
await waitFor(
  () => fleet.get('Secret', 'edgewright-hub'),
  () => 'the hub',
)

// Enrolment is not what is measured, so the certificates are signed here, all for one key.
const { authority } = await loadHubCredentials(client, fleet.namespace)
const { key, request } = await createRequest('node')
const sign = (commonName: string, organization?: string) =>
  signRequest(authority, request, { commonName, organization, usage: 'client', lifetimeMs: 86_400_000 })
const { publicKey } = new X509Certificate(await sign('probe'))
const annotations = { [keyAnnotation]: hash('sha256', publicKey.export({ type: 'spki', format: 'der' })) }

async function addNode(name: string) {
  const node = {
    apiVersion: 'edgewright.io/v1',
    kind: 'EdgeNode',
    metadata: { name, namespace: 'default', annotations },
  }
  const { uid } = (await client.create<any>(node)).metadata
  const target = {
    url: fleet.operator.endpoints.hub,
    ca: authority.cert,
    key,
    cert: await sign(`default/${name}`, uid),
  }
  stack.use(
    await waitFor(
      () => SimulatedAgent.connect(target).catch(() => undefined),
      () => `${name} to connect`,
    ),
  )
}

/** As the API itself counts them: to our kinds, and Events. */
async function apiWrites() {
  const text = await cluster.kubectl('get', '--raw', '/metrics')
  const lines = text.match(/^apiserver_request_total\{.*verb="(POST|PUT|PATCH|DELETE)".*/gm) ?? []
  return lines
    .filter((line) => /group="edgewright.io"|resource="events"/.test(line))
    .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0)
}

async function settle(size: number) {
  const isReady = (object) => readinessOf(object).state === 'Ready'
  for (let before = -1, now = 0; before !== now; now = await apiWrites()) {
    before = now
    await delay(1000)
  }
  const allReady = async () => {
    const [machines, nodes] = [await client.list<any>('Machine'), await client.list<any>('EdgeNode')]
    return (
      machines.items.every((each) => isReady(each) && each.status.nodes.ready === size) && nodes.items.every(isReady)
    )
  }
  await waitFor(allReady, () => `${size} nodes to be Ready`, 180_000)
  await delay(1000)
}

let version = resources
async function timeChange(size: number) {
  const began = performance.now()
  const { metadata } = await fleet.put('Machine', 'm0', counterMachine(++version))
  for await (const { object } of client.watch<any>('Machine', { resourceVersion: metadata.resourceVersion })) {
    const isIt = object.metadata.name === 'm0' && readinessOf(object).state === 'Ready'
    if (isIt && object.status.nodes.ready === size) break
  }
  return performance.now() - began
}

console.log(`${resources} Machines on every node; median of ${changes} changes; target: 1,000 nodes within 2,000 ms`)
let before: { size: number; ms: number; megabytes: number } | undefined
for (const size of sizes) {
  const have = before?.size ?? 0
  await inParallel(size - have, (index) => addNode(`n${have + index}`))
  await settle(size)
  const atRest = await apiWrites()
  await delay(idleSeconds * 1000)
  const atStart = await apiWrites()
  const times = []
  for (let change = 0; change < changes; change++, await delay(500)) times.push(await timeChange(size))
  const writes = ((await apiWrites()) - atStart) / changes - 1
  const megabytes = Number(/^process_resident_memory_bytes (\d+)/m.exec(await fleet.operator.metrics())[1]) / 2 ** 20
  const ms = median(times)
  const growth = before
    ? `; for ${size / before.size}× the nodes, ${(ms / before.ms).toFixed(1)}× the time and ${(megabytes / before.megabytes).toFixed(1)}× the memory`
    : ''
  console.log(
    `${size} simulated nodes: Ready in ${ms.toFixed(0)} ms, ${writes.toFixed(1)} API writes by the operator per change, ` +
      `${atStart - atRest} in ${idleSeconds} s at rest, operator ${megabytes.toFixed(0)} MB${growth}`,
  )
  before = { size, ms, megabytes }
}
