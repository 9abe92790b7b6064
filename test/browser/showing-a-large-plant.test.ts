import { execFileSync } from 'node:child_process'
import type { Browser, Page } from 'playwright-core'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { temporaryFolder } from '../support/command-line.ts'
import { program, execute, resource, task } from '../support/control-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { launchChromium, openTab, photograph, region, rowWith, textOf, visit } from './chromium.ts'
import { addNodes, stations } from './large-plant.ts'

let plant: Plant
let browser: Browser
let page: Page
let complaints: string[]
/** Of each `watch` that the page has asked for. */
const watchedCounts: number[] = []

const scrollToEnd = (name: string) =>
  page.getByRole('group', { name, exact: true }).evaluate((table) => table.scrollTo(0, table.scrollHeight))

beforeAll(async () => {
  ;[plant, browser] = await Promise.all([startPlant(), launchChromium()])
  ;({ page, complaints } = await openTab(browser))
  page.on('websocket', (socket) =>
    socket.on('framesent', ({ payload }) => {
      const paths = JSON.parse(String(payload)).request?.params?.request?.params?.paths
      if (paths) watchedCounts.push(paths.length)
    }),
  )
  await page.goto((await plant.printed(/http:\S+#link=\S+/))[0])
})
afterAll(() => Promise.all([browser?.close(), plant?.stop()]))

test('an empty plant says how to begin', async () => {
  await page.getByText('This node has no control project').waitFor()
  await photograph(page, 'empty')
  await visit(page, 'default/resources')
  await page.getByText('Nothing is declared yet').waitFor()
})

test('the fleet shows the commit that is applied, and follows the next', async () => {
  const folder = temporaryFolder({ 'one.yaml': resource('Function', 'one', { source: 'return 1' }) })
  const git = (...args: string[]) =>
    execFileSync('git', ['-C', folder, '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], {
      encoding: 'utf8',
      stdio: 'pipe',
    })
  git('init')
  git('add', '.')
  await plant.save(resource('GitSource', 'plant', { url: folder, interval: '1s', prune: true }))
  await visit(page, 'default')
  for (const message of ['first', 'second']) {
    git('commit', '--allow-empty', '-m', message)
    await expect.poll(textOf(region(page, 'Applied commit of plant'))).toContain(git('rev-parse', 'HEAD').slice(0, 7))
  }
})

test('of 5,000 ports only those in view are drawn and watched', async () => {
  await plant.apply(stations(100))
  await visit(page, 'default/nodes/local/ports')
  await page.getByText('5,001 in all').waitFor()
  await scrollToEnd('Ports')
  const last = textOf(rowWith(page, 'S0099.Out48').locator('.value'))
  await expect.poll(last).toMatch(/^\d+$/)
  await expect.poll(last).not.toBe(await last())
  expect(await page.getByRole('row').count()).toBeLessThan(50)
  expect(Math.max(...watchedCounts)).toBeLessThan(50)
  await page.getByLabel('Filter ports').fill('s0042.out17')
  await expect
    .poll(() => page.getByRole('row').allTextContents())
    .toEqual([expect.any(String), expect.stringMatching(/^S0042\.Out17DINTout\s*\d+/)])
})

test('the diagram shows the 24 instances around the one in focus', async () => {
  await visit(page, 'default/nodes/local/wiring')
  await page.getByLabel('Instance in focus').selectOption('S0060')
  await expect.poll(textOf(page.locator('[data-port="S0061.In"] .value'))).toMatch(/^\d+$/)
  expect(await page.locator('.block').count()).toBe(24)
  expect(await page.getByText('and 38 more ports').count()).toBe(24)
  const { x } = (await page.locator('[data-port="S0060.In"]').boundingBox())!
  expect([x > 0, x < 1440]).toEqual([true, true])
  await photograph(page, 'large-wiring')
})

test('a trend takes 8 ports, and an array opens to 5,000 values', async () => {
  await visit(
    page,
    `default/nodes/local/trends?${Array.from({ length: 12 }, (_none, index) => `port=S0001.Out${index}`).join('&')}`,
  )
  await expect.poll(() => page.getByRole('figure').count()).toBe(8)
  await plant.apply(
    program('buffer', { Cells: 'local ARRAY[0..9999] OF INT' }, execute('')) +
      task('keep', { Buffer: 'buffer' }, { cycleTime: '1s' }),
  )
  await visit(page, 'default/nodes/local/ports')
  await page.getByText('2 in all', { exact: true }).waitFor()
  await page.getByRole('button', { name: 'Values of Buffer.Cells' }).click()
  await page.getByText('Hide the first 5,000').waitFor()
  await scrollToEnd('Ports')
  await rowWith(page, 'Buffer.Cells[4999]').waitFor()
})

test('of 1,000 nodes only those in view are drawn, and each can be found', async () => {
  await visit(page, 'default')
  await addNodes(plant, 1, 1000)
  await expect.poll(textOf(region(page, 'Nodes connected'))).toContain('1 of 1,000')
  await scrollToEnd('Nodes')
  await rowWith(page, 'node-0999').waitFor()
  expect(await page.getByRole('row').count()).toBeLessThan(50)
  await page.getByLabel('Filter by name').fill('line=l7 offline')
  await page.getByText('100 match').waitFor()
  await page.getByText('and 998 more like it').waitFor()
  await photograph(page, 'large-fleet')
  expect(complaints).toEqual([])
}, 180_000)
