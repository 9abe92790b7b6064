import { afterAll, beforeAll, expect, test } from 'vitest'
import { readSites } from '../../src/cli/read-sites.ts'
import { KubeClient } from '../../src/kube/client.ts'
import { spawnEdgewright, temporaryFolder } from '../support/command-line.ts'
import { execute, program, resource, task } from '../support/control-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'

const pump = (body: string) => program('pump', { On: 'out BOOL' }, execute(body))
const rest =
  program('valve', { Open: 'out BOOL' }, execute('io.Open = true')) + task('main', { Pump: 'pump', Valve: 'valve' })

let plant: Plant
let client: KubeClient
beforeAll(async () => {
  plant = await startPlant({ manifests: pump('io.On = true') + rest })
  client = await KubeClient.connect({ file: plant.kubeconfig })
})
afterAll(async () => {
  await client?.close()
  await plant?.stop()
})

/** Waits on the API for these causes, expects them of `status -o json` too, and answers what that calls Stalled. */
async function expectCauses(causes: object[]) {
  await expect
    .poll(async () => (await readSites(client, 'default'))[0].causes, { interval: 400, timeout: 60_000 })
    .toMatchObject(causes)
  const [site] = JSON.parse((await plant.cli('status', '-o', 'json')).stdout).sites
  expect(site.causes).toMatchObject(causes)
  return site.resources.filter(({ state }) => state === 'Stalled').map(({ kind, name }) => `${kind}/${name}`)
}

const patchPump = (source: string) =>
  plant.api('/apis/edgewright.io/v1/namespaces/default/programs/pump', {
    method: 'PATCH',
    json: { spec: { source } },
    headers: { 'content-type': 'application/merge-patch+json' },
  })

test('a healthy plant is a tree, and exits with 0', async () => {
  const { code, stdout } = await plant.cli('status')
  expect(stdout).toBe(`Site default
├─ Nodes: 1 of 1 Ready
│  └─ EdgeNode/local   Ready   connected, PLC Running
└─ Resources: 3 of 3 Ready
   ├─ Program/pump    Ready   1/1 node
   ├─ Program/valve   Ready   1/1 node
   └─ Task/main       Ready   1/1 node
`)
  expect(code).toBe(0)
})

test('one mistake is one cause, with all that it holds up and the next step; --watch follows it', async () => {
  const watching = spawnEdgewright(['status', '--watch', '--data-dir', plant.dataDir])
  let printed = ''
  watching.stdout.on('data', (text) => (printed += text))
  try {
    await expect.poll(() => printed).toContain('3 of 3 Ready')
    await patchPump('export function execute( {')
    await expect.poll(() => printed).toContain('Program/pump: CompileFailed')
  } finally {
    watching.kill()
  }
  const stalled = await expectCauses([
    { resource: 'Program/pump', stalled: true, affected: ['Program/valve', 'Task/main'] },
  ])
  const { code, stdout } = await plant.cli('status')
  expect(stdout).toMatch(
    /Cause: +spec\.source.*\n +Affects: +Program\/valve, Task\/main\n +Next: +correct the manifest of Program\/pump/,
  )
  expect(code).toBe(1)
  expect(stalled).toEqual(['Program/pump'])
})

test('apply --wait gives up on what only waits for a Stalled resource', async () => {
  const folder = temporaryFolder({ 'spare.yaml': task('spare', { Spare: 'valve' }) })
  const { code, stderr } = await plant.cli('apply', folder, '--wait', '--timeout', '10m')
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining('Task/spare is not Ready: DependencyFailed: Program/pump'),
  ])
  await client.delete({ kind: 'Task', namespace: 'default', name: 'spare' })
  await expect.poll(() => plant.get('Task', 'spare')).toBeUndefined()
})

test('a program that does not load is the only one that is Stalled', async () => {
  await patchPump(`throw new Error('no start')\n${execute('')}`)
  const stalled = await expectCauses([
    { resource: 'Program/pump', reason: 'ProgramException', affected: ['Program/valve', 'Task/main'] },
  ])
  expect(stalled).toEqual(['Program/pump'])
})

test('a fault is laid at the program that threw, and its text cannot steer the terminal', async () => {
  await patchPump(execute(String.raw`throw new Error('dry\u001b[2J run')`))
  const stalled = await expectCauses([
    {
      resource: 'Program/pump',
      reason: 'ProgramException',
      message: expect.stringContaining('dry'),
      nextStep: expect.stringContaining('plc start --node local'),
    },
  ])
  expect(stalled).toEqual(['Program/pump'])
  const { stdout } = await plant.cli('status')
  expect(stdout).toContain('PLC Faulted')
  expect(stdout).toContain(String.raw`dry\x1b[2J run`)
})

test('a node that never joined is the cause for what waits on it, and a selector that fits none is its own', async () => {
  await plant.cli('join', 'press-7', '--label', 'line=a')
  const waiting = (name: string, line: string) =>
    resource('Function', name, { source: 'return 1', nodeSelector: { line } })
  await plant.save({ 'plant.yaml': waiting('here', 'a') + waiting('nowhere', 'b') })
  await expectCauses([
    {
      resource: 'EdgeNode/press-7',
      affected: ['Function/here'],
      nextStep: expect.stringContaining('edgewright join press-7'),
    },
    { resource: 'Function/nowhere', reason: 'NoNodeSelected' },
  ])
})

test('a fleet is cut short with its trouble first, and JSON has all of it', async () => {
  for (let number = 0; number < 30; number++) {
    const node = { apiVersion: 'edgewright.io/v1', kind: 'EdgeNode', metadata: { name: `spare-${number}` } }
    await plant.api('/apis/edgewright.io/v1/namespaces/default/edgenodes', { json: node })
  }
  const { stdout } = await plant.cli('status', '-A')
  expect(stdout).toMatch(/Nodes: 1 of 32 Ready[^]*and 12 more[^]*more are not Ready; -o json lists all/)
  expect(stdout).not.toContain('EdgeNode/local')
  expect(JSON.parse((await plant.cli('status', '-o', 'json')).stdout).sites[0].nodes).toHaveLength(32)
})
