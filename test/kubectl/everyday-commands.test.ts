import { spawn } from 'node:child_process'
import { chmodSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest'
import { temporaryFolder } from '../support/command-line.ts'
import { kubectlFor, kubectlPath } from '../support/kubectl.ts'
import { type Plant, startPlant } from '../support/plant.ts'

let plant: Plant
let run: ReturnType<typeof kubectlFor>

const machine = (answer: string) => `
apiVersion: edgewright.io/v1
kind: Machine
metadata: { name: greeter }
spec:
  source: route('GET', 'say', async () => new RouteResult('${answer}'))`

const overlay = (answer: string) =>
  temporaryFolder({
    'machine.yaml': machine(answer),
    'kustomization.yaml': `
resources: [machine.yaml]
labels: [{ pairs: { line: a } }]
generatorOptions: { disableNameSuffixHash: true }
configMapGenerator: [{ name: settings, literals: [${answer}=1] }]
secretGenerator: [{ name: keys, literals: [${answer}=1] }]`,
  })

async function kubectl(...args: string[]) {
  const { code, stdout, stderr } = await run(args)
  expect([code, stderr]).toEqual([0, ''])
  return stdout
}

const answer = async () => (await plant.fetch('/v1/machine/greeter/production/call/say')).text()

beforeAll(async () => {
  plant = await startPlant()
  run = kubectlFor(plant.kubeconfig)
})
afterAll(() => plant?.stop())

it('applies and compares a kustomization', async () => {
  expect(await kubectl('apply', '-k', overlay('hello'))).toContain('machine.edgewright.io/greeter created')
  expect(await kubectl('diff', '-k', overlay('hello'))).toBe('')
  const { code, stdout } = await run(['diff', '-k', overlay('hi')])
  expect([code, stdout]).toEqual([1, expect.stringMatching(/^\+ +source: .*'hi'/m)])
  expect((await kubectl('apply', '-k', overlay('hi'))).match(/configured/g)).toHaveLength(3)
  expect(await kubectl('get', 'cm/settings', 'secret/keys', '-o', 'jsonpath={.items[*].data}')).toBe(
    '{"hi":"1"} {"hi":"MQ=="}',
  )
  await expect.poll(answer).toContain('hi')
})

it('edits, patches and labels, while get -w follows', async () => {
  await plant.ready()
  const watcher = spawn(kubectlPath, ['get', 'machines', '-w', '--show-labels', '--kubeconfig', plant.kubeconfig], {
    env: { KUBECACHEDIR: temporaryFolder() },
  })
  onTestFinished(() => void watcher.kill())
  let watched = ''
  watcher.stdout.on('data', (text) => (watched += text))
  await expect.poll(() => watched).toMatch(/greeter +True/)

  const editor = join(temporaryFolder({ editor: `#!/bin/sh\nsed -i "s/'hi'/'edited'/" "$1"` }), 'editor')
  chmodSync(editor, 0o755)
  expect((await run(['edit', 'machine', 'greeter'], { env: { KUBE_EDITOR: editor } })).output).toMatch(/edited\n$/)
  await expect.poll(answer).toContain('edited')
  await kubectl('label', 'edgenode', 'local', 'hall=north')
  await kubectl('patch', 'machine', 'greeter', '--type=merge', '-p', '{"spec":{"nodeSelector":{"hall":"south"}}}')
  await expect.poll(() => watched).toMatch(/greeter +False +NoNodeSelected/)
  const replace = '[{"op":"replace","path":"/spec/nodeSelector/hall","value":"north"}]'
  await kubectl('patch', 'machine', 'greeter', '--type=json', '-p', replace)
  await plant.ready()
})

it('lists the category, explains a field and shows events', async () => {
  expect(await kubectl('get', 'edgewright')).toMatch(
    /edgenode.edgewright.io\/local +True[^]*machine.edgewright.io\/greeter +True/,
  )
  expect(await kubectl('explain', 'rollout.spec.soakTime')).toMatch(/How long each node must stay/)
  await expect
    .poll(() => kubectl('events', '--for', 'machine/greeter'))
    .toMatch(/Normal +NoNodeSelected +Machine\/greeter/)
})

it('creates a namespace and a secret, and deletes the one with the other', async () => {
  await kubectl('create', 'namespace', 'hall')
  await kubectl('create', 'secret', 'generic', 'login', '-n', 'hall', '--from-literal=password=sésame')
  expect(await kubectl('get', 'secret/login', '-n', 'hall', '-o', 'jsonpath={.data.password}')).toBe('c8Opc2FtZQ==')
  await kubectl('delete', 'namespace', 'hall')
  expect(await kubectl('get', 'secrets', '-A')).not.toContain('login')
})

it('is told of a misspelt field, and of what needs a real cluster', async () => {
  const misspelt = await run(['apply', '-f', '-'], { input: `${machine('x')}\n  nodeSelecter: {}` })
  expect(misspelt.stderr).toMatch(/unknown field "spec.nodeSelecter"/)
  expect((await run(['apply', '--server-side', '-f', '-'], { input: machine('x') })).stderr).toMatch(
    /real Kubernetes cluster/,
  )
  expect((await run(['get', '--raw', '/api/v1/pods'])).stderr).toMatch(/real Kubernetes cluster/)
})
