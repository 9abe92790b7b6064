// The operator's memory in a site that also holds many Secrets of Helm. BENCH_BIN names another checkout's executable.
import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { setTimeout as delay } from 'node:timers/promises'
import { startCluster } from '../support/cluster.ts'
import { Fleet } from '../support/fleet.ts'
import { GitServer } from '../support/git-server.ts'
import setup from '../support/temporary-root.ts'
import { inParallel, median } from './batches.ts'

const [count, secretBytes, rounds] = [1000, 200 * 1024, process.argv.includes('--quick') ? 1 : 3]
const namespace = 'hall'

await using stack = new AsyncDisposableStack()
stack.defer(setup())
const cluster = stack.use(await startCluster())
const git = stack.use(await GitServer.start())
const fleet = stack.use(await Fleet.start({ api: cluster, namespace }))
fleet.operator.options = { bin: process.env.BENCH_BIN }
await cluster.put(git.secret(namespace))
await fleet.put('GitSource', 'plant', { url: git.url, secretRef: { name: 'git' }, interval: '2s' })

/** After a start, a commit and some further rounds of the GitSource. */
async function megabytes() {
  await fleet.operator.stop()
  await fleet.operator.start()
  const machine = { apiVersion: 'edgewright.io/v1', kind: 'Machine', metadata: { name: 'm' } }
  const commit = git.commit({ 'm.json': JSON.stringify({ ...machine, spec: { source: `// ${Math.random()}` } }) })
  await fleet.until('GitSource', 'plant', ({ status }) => status.appliedCommit === commit)
  await delay(10_000)
  const status = readFileSync(`/proc/${fleet.operator.process.pid}/status`, 'utf8')
  return ['VmRSS', 'VmHWM'].map((field) => Math.round(Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)[1]) / 1024))
}

async function report(title: string) {
  const runs = []
  for (let round = 0; round < rounds; round++) runs.push(await megabytes())
  const [resident, peak] = [0, 1].map((index) => {
    const values = runs.map((run) => run[index])
    return `${median(values)} MB (${Math.min(...values)} to ${Math.max(...values)})`
  })
  console.log(`${title}: ${resident} resident, ${peak} at the peak`)
}

await report('No other Secrets')
await fleet.operator.stop()
await inParallel(count, (index) => {
  const metadata = { name: `sh.helm.release.v1.app.v${index}`, namespace, labels: { owner: 'helm' } }
  const data = { release: randomBytes(secretBytes).toString('base64') }
  return cluster.client.create({ apiVersion: 'v1', kind: 'Secret', type: 'helm.sh/release.v1', metadata, data })
})
await report(`${count} Secrets of ${secretBytes / 1024} KiB`)
