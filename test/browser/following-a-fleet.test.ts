import { setTimeout as delay } from 'node:timers/promises'
import type { Browser, Page } from 'playwright-core'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { declarePress, pressProgram } from '../support/press.ts'
import {
  accessibilityFaults,
  launchChromium,
  openTab,
  photograph,
  region,
  rowWith,
  signIn,
  textOf,
  visit,
} from './chromium.ts'

let fleet: Fleet
let canary: AgentProcess
let other: AgentProcess
let browser: Browser
let page: Page
let complaints: string[]

beforeAll(async () => {
  ;[fleet, browser] = await Promise.all([Fleet.start({ args: ['--offline-after', '2s'] }), launchChromium()])
  ;[canary, other] = await Promise.all([
    fleet.addNode('press-1', { labels: { ring: 'canary' } }),
    fleet.addNode('press-2', { labels: { line: 'b' } }),
  ])
  await declarePress(fleet)
  ;({ page, complaints } = await openTab(browser, { ignoreHTTPSErrors: true }))
  await signIn(page, fleet.operator.endpoints.api, (await fleet.api.client.bearerToken())!)
})
afterEach(() => expect(complaints).toEqual([]))
afterAll(() => Promise.all([browser?.close(), fleet?.stop()]))

test("the operator's console lists each node with its connection, PLC state and plan", async () => {
  const plan = (await canary.report()).planHash!.slice(0, 8)
  await expect.poll(textOf(rowWith(page, 'press-1'))).toMatch(new RegExp(`ConnectedRunning ?${plan}.*ring=canary`))
  await expect.poll(textOf(region(page, 'PLCs running'))).toContain('2 of 2')
})

test("a rollout's waves advance, and one that breaches a gate shows why", async () => {
  const waves = async () => (await region(page, 'Rollout careful').locator('li .badge').allTextContents()).join(', ')
  const healthGates = { ports: [{ port: 'Press.Pressure', max: 10 }] }
  await fleet.put('Rollout', 'careful', {
    waves: [{ nodeSelector: { ring: 'canary' } }],
    soakTime: '1s',
    safeStatePort: 'Press.Idle',
    healthGates,
  })
  await fleet.ready('Rollout', 'careful')
  await region(page, 'Rollout careful').waitFor()
  for (const node of [canary, other]) await node.write('Press.Idle', false)
  await fleet.put('Program', 'press', pressProgram(2))
  await expect.poll(waves).toBe('Under way, Waiting')
  await canary.write('Press.Idle', true)
  await expect.poll(waves).toBe('Passed, Under way')
  await photograph(page, 'rollout')
  await other.write('Press.Idle', true)
  await expect.poll(waves).toBe('Passed, Passed')

  await fleet.put('Program', 'press', pressProgram(3, 'io.Pressure = 99'))
  await expect.poll(waves).toBe('Rolled back, Not touched')
  await expect
    .poll(textOf(region(page, 'Needs attention').getByRole('heading', { level: 3 })))
    .toContain('Rollout/careful')
  await expect.poll(textOf(region(page, 'Needs attention'))).toMatch(/press-1 breached .*Pressure.*99.*Program\/press/)
  await photograph(page, 'rolled-back')
  expect(await accessibilityFaults(page)).toEqual([])
}, 180_000)

test('a resource shows its conditions, its cause, its events and its spec', async () => {
  await fleet.delete('Rollout', 'careful')
  await fleet.put('Program', 'press', { source: 'export function execute( {' })
  await visit(page, 'default/resources')
  await rowWith(page, /^Task/).getByRole('link').click()
  await expect
    .poll(textOf(region(page, 'Needs attention').getByRole('heading', { level: 3 })))
    .toMatch(/Program\/press.*CompileFailed/)
  await expect.poll(textOf(region(page, 'Conditions'))).toMatch(/Reconciling.*DependencyFailed/)
  await expect.poll(textOf(region(page, 'Events'))).toContain('DependencyFailed')
  expect(await region(page, 'Spec').textContent()).toContain('cycleTime: 20ms')
  await photograph(page, 'resource')
  await fleet.put('Program', 'press', pressProgram(1))
  await region(page, 'Needs attention').waitFor({ state: 'detached' })
})

describe('live data', () => {
  const cycles = () => page.locator('[data-port="Press.Cycles"] .value')
  const isStruckThrough = async () =>
    (await cycles().evaluate((each) => (globalThis as any).getComputedStyle(each).textDecorationLine)) ===
    'line-through'
  async function bytesInOneSecond() {
    const before = canary.link.bytesSent
    await delay(1000)
    return canary.link.bytesSent - before
  }
  const setHidden = (hidden: boolean) =>
    page.evaluate(
      `Object.defineProperty(document, 'hidden', { value: ${hidden}, configurable: true }); document.dispatchEvent(new Event('visibilitychange'))`,
    )

  test("crosses the agent's own connection, and only while someone watches", async () => {
    await visit(page, 'default/nodes/press-1')
    await expect.poll(bytesInOneSecond).toBeGreaterThan(2000)
    await setHidden(true)
    await expect.poll(bytesInOneSecond).toBe(0)
    await setHidden(false)
    await expect.poll(bytesInOneSecond).toBeGreaterThan(2000)
    await visit(page, 'default')
    await expect.poll(bytesInOneSecond).toBe(0)
    await visit(page, 'default/nodes/press-1')
    await expect.poll(textOf(cycles())).toMatch(/^\d+$/)
  })

  test('looks stale when the node falls silent with its connection still open', async () => {
    await expect.poll(isStruckThrough).toBe(false)
    canary.process!.kill('SIGSTOP')
    try {
      await page.getByText('No live data:').waitFor()
      expect(await isStruckThrough()).toBe(true)
    } finally {
      canary.process!.kill('SIGCONT')
    }
    await expect.poll(isStruckThrough).toBe(false)
  })

  test('looks stale while the link is cut, and comes back by itself', async () => {
    canary.link.set('cut')
    await page.getByText('Offline', { exact: true }).waitFor()
    expect(await page.getByLabel('PLC state').textContent()).toBe('PLC was running')
    expect(await page.getByRole('button', { name: 'Stop PLC…' }).isDisabled()).toBe(true)
    expect(await isStruckThrough()).toBe(true)
    await photograph(page, 'stale')
    const last = Number(await cycles().textContent())
    canary.link.set('open')
    await expect.poll(async () => Number(await cycles().textContent()), { timeout: 60_000 }).toBeGreaterThan(last)
    await expect.poll(isStruckThrough).toBe(false)
  })
})

test('a replica that does not lead serves the console too', async () => {
  // The node's page would go on drawing behind the other tab.
  await visit(page, 'default')
  const replica = await fleet.addReplica()
  await using tab = await openTab(browser, { ignoreHTTPSErrors: true })
  await expect.poll(() => tab.page.goto(replica.endpoints.api).then((answer) => answer?.status())).toBe(200)
  await signIn(tab.page, replica.endpoints.api, (await fleet.api.client.bearerToken())!)
  await rowWith(tab.page, 'press-2').waitFor()
  await replica.stop()
})

test('after the operator has restarted, the page asks to sign in again', async () => {
  const { port } = new URL(fleet.operator.endpoints.api)
  await fleet.operator.stop()
  await page.getByRole('alert').getByText('The console is offline.').waitFor()
  fleet.operator.args.push('--api-port', port)
  await fleet.operator.start()
  await page.getByText('Your session has ended.').waitFor()
})
