import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { productVersion } from '../../src/resources/product-version.ts'
import { helm, longLease, startCluster } from '../support/cluster.ts'
import { repository } from '../support/command-line.ts'
import { Fleet } from '../support/fleet.ts'
import { kubectlFor } from '../support/kubectl.ts'
import { counterMachine } from '../support/press.ts'
import { enrol, SimulatedAgent } from '../support/simulated-agent.ts'
import { parse, parseAll } from '../support/yaml.ts'

const read = (file: string) => readFileSync(join(repository, 'manifests', file), 'utf8')

it('is what the kustomization installs, at this release', async () => {
  const rendered = await helm('template', 'edgewright', 'manifests/chart', '--namespace', 'edgewright-system')
  expect(parseAll(read('operator.yaml'))).toEqual(parseAll(rendered))
  expect(parse(read('chart/Chart.yaml')).appVersion).toBe(productVersion)
})

it('installs an operator that works with rights in one site only', { timeout: 180_000 }, async () => {
  await using cluster = await startCluster('nothing')
  await cluster.kubectl('apply', '-f', join(repository, 'manifests/namespace.yaml'))
  await cluster.kubectl('create', 'namespace', 'hall')
  const values = ['--set', 'watchNamespaces={hall},gitSources=false,hub.url=https://hub.example.com:7444']
  await helm(
    'install',
    'north',
    'manifests/chart',
    '-n',
    'edgewright-system',
    '--kubeconfig',
    cluster.kubeconfig,
    ...values,
  )
  await cluster.established()

  const deployment = JSON.parse(await cluster.kubectl('get', 'deploy/north', '-n', 'edgewright-system', '-o', 'json'))
  const { spec } = deployment.spec.template
  const pod = { apiVersion: 'v1', kind: 'Pod', metadata: { name: 'restricted', namespace: 'edgewright-system' }, spec }
  const admitted = await kubectlFor(cluster.kubeconfig)(['create', '--dry-run=server', '-f', '-'], {
    input: JSON.stringify(pod),
  })
  expect(admitted).toMatchObject({ code: 0, stderr: '' })

  const kubeconfig = await cluster.kubeconfigOf('edgewright-system', spec.serviceAccountName)
  const args = spec.containers[0].args
    .slice(1)
    .map((each) => each.replace('$(POD_NAMESPACE)', 'edgewright-system').replace('$(POD_IP)', '127.0.0.1'))
  await using fleet = await Fleet.start({ api: cluster, namespace: 'hall', kubeconfig, args: [...args, ...longLease] })
  using _agent = await SimulatedAgent.connect(await enrol(fleet.operator.endpoints.hub, await fleet.invite('one')))
  await fleet.put('Machine', 'counter', counterMachine(1))
  await fleet.ready('Machine', 'counter')
  expect((await fleet.get('EdgeNode', 'one')).status.hub.url).toBe('https://hub.example.com:7444')
  expect((await fetch(fleet.operator.endpoints.http + spec.containers[0].livenessProbe.httpGet.path)).status).toBe(200)
  for (const action of ['list secrets -n default', 'create configmaps -n hall', 'delete tasks -n hall'])
    expect((await kubectlFor(kubeconfig)(['auth', 'can-i', ...action.split(' ')])).stdout).toBe('no\n')
})
