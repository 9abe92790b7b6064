import type { Browser } from 'playwright-core'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { notificationArchivesService } from '../../src/protocol/services/notification-archives.ts'
import { type Cluster, longLease, startCluster } from '../support/cluster.ts'
import { edgewright } from '../support/command-line.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { declarePress } from '../support/press.ts'
import { launchChromium, openTab, region, rowWith, signIn, textOf, visit } from './chromium.ts'

let cluster: Cluster
let fleet: Fleet
let node: AgentProcess
let browser: Browser

const bind = (account: string, role: string) =>
  cluster.kubectl(
    'create',
    'rolebinding',
    account,
    '-n',
    'plant-a',
    `--clusterrole=${role}`,
    `--serviceaccount=plant-a:${account}`,
  )

async function tabOf(account: string) {
  const tab = await openTab(browser)
  const token = await cluster.kubectl('create', 'token', account, '-n', 'plant-a')
  await signIn(tab.page, fleet.operator.endpoints.api.replace('https:', 'http:'), token)
  return tab
}

beforeAll(async () => {
  ;[cluster, browser] = await Promise.all([startCluster('manifests'), launchChromium()])
  fleet = await Fleet.start({ api: cluster, namespace: 'plant-a', args: longLease })
  node = await fleet.addNode('press-1')
  await declarePress(fleet)
  await cluster.put({
    apiVersion: 'edgewright.io/v1',
    kind: 'EdgeNode',
    metadata: { namespace: 'default', name: 'elsewhere' },
    spec: {},
  })
  await cluster.kubectl('create', 'clusterrole', 'nodes-only', '--verb=list', '--resource=edgenodes.edgewright.io')
  for (const account of ['viewer', 'editor', 'lister', 'stranger'])
    await cluster.kubectl('create', 'serviceaccount', account, '-n', 'plant-a')
  await Promise.all([
    bind('viewer', 'edgewright-viewer'),
    bind('editor', 'edgewright-editor'),
    bind('lister', 'nodes-only'),
  ])
}, 240_000)
afterAll(async () => {
  await Promise.all([browser?.close(), fleet?.stop()])
  await cluster?.[Symbol.asyncDispose]()
})

test("an editor sets a port, and the node records the editor's own name", async () => {
  await using tab = await tabOf('editor')
  await tab.page.getByRole('link', { name: 'Ports' }).click()
  await tab.page.getByRole('button', { name: 'Set Press.Worn' }).click()
  await tab.page.getByLabel('New value').selectOption('true')
  await tab.page.getByRole('button', { name: 'Set the port' }).click()
  await expect.poll(() => node.read('Press.Worn')).toBe(true)
  await expect
    .poll(() => node.service(notificationArchivesService).audit({ prefix: 'Security.Arp.Plc.Write' }))
    .toMatchObject([{ payload: { user: 'system:serviceaccount:plant-a:editor' } }])
})

test('a viewer sees live values of one site, and can change nothing until that is granted', async () => {
  await using tab = await tabOf('viewer')
  const { page } = tab
  await page.getByRole('link', { name: 'Ports' }).click()
  await expect.poll(textOf(rowWith(page, 'Press.Worn'))).toContain('TRUE')
  expect(await page.getByRole('combobox', { name: 'Site' }).getByRole('option').allTextContents()).toEqual(['plant-a'])
  const stop = page.getByRole('button', { name: 'Stop PLC…' })
  expect(await stop.getAttribute('title')).toContain('lack the right to create edgenodes/proxy')
  // The node refuses it too, whatever the page offers.
  await stop.evaluate((button: any) => ((button.disabled = false), button.click()))
  await page.getByRole('button', { name: 'Stop the PLC' }).click()
  expect(await page.getByRole('alert').textContent()).toContain('needs the right to create edgenodes/proxy')
  await page.keyboard.press('Escape')
  await page.getByRole('link', { name: 'Notifications' }).click()
  await rowWith(page, 'StateChanged').first().waitFor()
  expect(await rowWith(page, 'Security.').count()).toBe(0)
  await visit(page, 'default')
  await page.getByText('lacks the right to list resources in the namespace default').waitFor()
})

test('who may only list nodes sees those, and is told what is left out', async () => {
  await using tab = await tabOf('lister')
  await tab.page.getByText('lacks the right to get edgenodes/proxy').waitFor()
  await visit(tab.page, 'plant-a/resources')
  await tab.page.getByText(/You lack the right to list .*Program/).waitFor()
  expect(await tab.page.getByRole('row').count()).toBe(0)
})

test('who has no right sees no site, and the command line says so in one sentence', async () => {
  await using tab = await tabOf('stranger')
  await tab.page.getByText('There is no site to show').waitFor()
  const kubeconfig = await cluster.kubeconfigOf('plant-a', 'stranger')
  for (const words of [['status'], ['get', 'tasks'], ['plc', 'stop'], ['join', 'press-2']])
    expect(await edgewright([...words, '--kubeconfig', kubeconfig])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^error: [^\n]*(lack the right|is forbidden)[^\n]*\n$/),
    })
})

test('a right that is taken away ends what an open page shows', async () => {
  await using viewer = await tabOf('viewer')
  await using editor = await tabOf('editor')
  for (const { page } of [viewer, editor]) {
    await region(page, 'Tasks').waitFor()
    // Rights are reviewed twice a minute. The ports are live too, and cost far less to draw than the overview's trends.
    await page.getByRole('link', { name: 'Ports' }).click()
    await expect.poll(textOf(rowWith(page, 'Press.Cycles').locator('.value'))).toMatch(/^\d+$/)
  }
  await cluster.kubectl('delete', '-n', 'plant-a', 'rolebinding/viewer', 'serviceaccount/editor')
  await viewer.page.getByText('This cannot be shown').waitFor({ timeout: 90_000 })
  await editor.page.getByLabel('Kubernetes token').waitFor({ timeout: 90_000 })
}, 180_000)
