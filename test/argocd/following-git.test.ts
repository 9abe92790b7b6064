import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { plcService } from '../../src/protocol/services/plc.ts'
import { ArgoCd } from '../support/argo-cd.ts'
import { type Cluster, startCluster, toolPath } from '../support/cluster.ts'
import { edgewright, repository, temporaryFolder } from '../support/command-line.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { GitServer } from '../support/git-server.ts'
import { counterMachine, pressProgram, pressTask } from '../support/press.ts'
import { waitFor } from '../support/wait.ts'

let cluster: Cluster
let argo: ArgoCd
let git: GitServer
let fleet: Fleet
let node: AgentProcess

const manifest = (kind: string, name: string, spec: object, metadata = {}) => ({
  [`${name}.json`]: JSON.stringify({ apiVersion: 'edgewright.io/v1', kind, metadata: { name, ...metadata }, spec }),
})
const plcState = async () => (await node.service(plcService).status(undefined)).state

/** Pushes a commit, and waits until Argo CD has synced it and gives it this health. */
async function push(files: Record<string, string | null>, health = 'Healthy') {
  const commit = git.commit(files)
  await argo.refresh()
  let status
  const isThere = async () => {
    status = await argo.status()
    const { sync, operationState: operation, reconciledAt } = status ?? {}
    const isSynced = sync?.revision === commit && sync.status === 'Synced' && operation?.phase === 'Succeeded'
    return isSynced && reconciledAt >= operation.finishedAt && status.health.status === health
  }
  await waitFor(isThere, () => `${commit} to be ${health}: ${JSON.stringify(status)}\n${argo.output.slice(-3000)}`)
}

function patchAsTheGuideSays() {
  const guide = readFileSync(join(repository, 'docs/guides/gitops.md'), 'utf8').split('## Argo CD')[1]
  const [, file, patch, command] = /as `(\S+)`:\n+```yaml\n(.*?)```.*?```sh\n(.*?)```/s.exec(guide)
  const env = { PATH: `${dirname(toolPath('kubectl'))}:${process.env.PATH}`, KUBECONFIG: cluster.kubeconfig }
  const cwd = temporaryFolder({ [file]: patch })
  execFileSync('sh', ['-c', command], { cwd, env: { ...env, HOME: cwd } })
}

beforeAll(async () => {
  ;[cluster, git] = await Promise.all([startCluster('manifests'), GitServer.start()])
  argo = new ArgoCd(cluster)
  await argo.install()
  patchAsTheGuideSays()
  await argo.start()
  const kubeconfig = await cluster.kubeconfigOf('edgewright-system', 'edgewright')
  fleet = await Fleet.start({ api: cluster, namespace: 'hall', kubeconfig })
  node = await fleet.addNode('one')
  await argo.follow(`file://${git.folder}`, 'hall')
}, 240_000)
afterAll(async () => {
  await argo?.stop()
  await fleet?.stop()
  await git?.[Symbol.asyncDispose]()
  await cluster?.[Symbol.asyncDispose]()
})

it('syncs a plant, which is Healthy once the node runs it', async () => {
  await push({
    ...manifest('Program', 'press', pressProgram(1)),
    ...manifest('Task', 'main', pressTask),
    ...manifest('Machine', 'counter', counterMachine(1)),
  })
  expect([await node.read('Press.Version'), (await node.call('counter', 'state')).version]).toEqual([1, 1])
})

it('is Degraded by a broken commit while the plant runs on, and Healthy with its fix', async () => {
  await push(manifest('Program', 'press', { ...pressProgram(2), source: 'export function execute( {' }), 'Degraded')
  expect([await node.read('Press.Version'), await plcState()]).toEqual([1, 'Running'])
  await push(manifest('Program', 'press', pressProgram(2)))
  expect(await node.read('Press.Version')).toBe(2)
})

it('prunes what a commit removes', async () => {
  await push({ 'counter.json': null })
  await expect.poll(() => node.call('counter', 'state')).toBeUndefined()
})

it.each([
  ['silent', {}],
  ['running', { plc: { state: 'Running' } }],
])('leaves a stopped PLC stopped when it heals an EdgeNode that Git declares %s', async (line, spec) => {
  await push(manifest('EdgeNode', 'one', spec, { labels: { line } }))
  expect(await fleet.cli('plc', 'stop')).toMatchObject({ code: 0 })
  await cluster.kubectl('label', '--overwrite', 'edgenode/one', '-n', 'hall', 'line=drifted')
  await fleet.until('EdgeNode', 'one', ({ metadata }) => metadata.labels.line === line)
  await push(manifest('Program', 'press', pressProgram(line.length)))
  expect(await plcState()).toBe('Stopped')

  expect(await fleet.cli('plc', 'start')).toMatchObject({ code: 0 })
  await expect.poll(() => node.read('Press.Version')).toBe(line.length)
})

it('gives the node a sealed commit whole, with no quiet period to help', async () => {
  async function sealed(version: number, more = {}) {
    const judge = {
      ports: [
        { name: 'Seen', type: 'DINT', direction: 'in', initial: version },
        { name: 'Mixed', type: 'DINT', direction: 'out' },
      ],
      source: `export function execute(io) { if (io.Seen !== ${version}) io.Mixed++ }`,
    }
    const programs = [...pressTask.programs, { name: 'Judge', program: 'judge' }]
    const folder = temporaryFolder({
      ...manifest('EdgeNode', 'one', { quietPeriod: '0s' }),
      ...manifest('Program', 'press', pressProgram(version)),
      ...manifest('Program', 'judge', judge),
      ...manifest('Task', 'main', { ...pressTask, programs }),
      ...manifest('PortConnection', 'wire', { connectors: [{ startPort: 'Press.Version', endPort: 'Judge.Seen' }] }),
      ...more,
    })
    return { 'hall.yaml': (await edgewright(['render', folder, '--seal', 'hall'])).stdout }
  }
  const loose = { 'one.json': null, 'press.json': null, 'main.json': null }
  await push({ ...loose, ...(await sealed(10, manifest('Machine', 'counter', counterMachine(1)))) })
  const mixed = await node.read('Judge.Mixed')
  await push(await sealed(11))
  expect([await node.read('Press.Version'), await node.read('Judge.Mixed')]).toEqual([11, mixed])
  expect([mixed, await fleet.get('Machine', 'counter')]).toEqual([0, undefined])
})

it('leaves an enrolled EdgeNode that Git drops, and is Synced and Healthy all the same', async () => {
  const { uid } = (await fleet.get('EdgeNode', 'one')).metadata
  await push({
    'hall.yaml': null,
    ...manifest('Program', 'press', pressProgram(12)),
    ...manifest('Task', 'main', pressTask),
  })
  expect((await fleet.get('EdgeNode', 'one')).metadata.uid).toBe(uid)
  expect([await node.read('Press.Version'), await fleet.get('Program', 'judge')]).toEqual([12, undefined])
})
