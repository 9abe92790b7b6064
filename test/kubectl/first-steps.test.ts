import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { repository } from '../support/command-line.ts'
import { kubectlFor } from '../support/kubectl.ts'
import { startPlant } from '../support/plant.ts'

const files = ['control.yaml', 'workloads.yaml'].flatMap((file) => ['-f', join(repository, 'examples/plant', file)])
let plant, kubectl

beforeAll(async () => {
  plant = await startPlant()
  kubectl = kubectlFor(plant.kubeconfig)
})
afterAll(() => plant?.stop())

test('apply and wait bring the example to Ready', async () => {
  const applied = await kubectl(['apply', ...files])
  expect(applied.stderr).toBe('')
  expect(applied.stdout.match(/ created$/gm)).toHaveLength(10)
  const waited = await kubectl(['wait', '--for=condition=Ready', '--timeout=60s', ...files])
  expect(waited.stdout.match(/condition met$/gm)).toHaveLength(10)
  expect((await kubectl(['apply', ...files])).stdout.match(/ unchanged$/gm)).toHaveLength(10)
})

test('get shows what matters about each kind', async () => {
  const { stdout } = await kubectl(['get', 'tasks'])
  expect(stdout).toMatch(/^NAME +READY .*CYCLE +PRIORITY/)
  expect(stdout).toMatch(/^process +True .*10ms/m)
  expect((await kubectl(['get', 'edgenodes'])).stdout).toMatch(/^local .*Running/m)
})

test('describe shows conditions and events', async () => {
  const described = async () => (await kubectl(['describe', 'app', 'recipe-book'])).stdout
  await expect.poll(described).toMatch(/Type:\s+Ready[^]*Events:\n.*Type\s+Reason/)
})

test('delete waits for the uninstall script', async () => {
  const names = async () => JSON.stringify(await (await plant.fetch('/v4/system/component/recipes/models')).json())
  expect(await names()).toContain('rinse')
  expect((await kubectl(['delete', 'app', 'recipe-book'])).code).toBe(0)
  expect(await names()).not.toContain('rinse')
  expect((await kubectl(['delete', ...files, '--ignore-not-found'])).code).toBe(0)
  expect((await kubectl(['get', 'tasks'])).stderr).toContain('No resources found')
})

test('another token is refused', async () => {
  expect((await kubectl(['get', 'tasks', '--token', 'wrong'])).stderr).toContain('You must be logged in')
})
