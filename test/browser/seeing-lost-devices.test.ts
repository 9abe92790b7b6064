import type { Browser, Locator, Page } from 'playwright-core'
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { plcOf } from '../support/control-project.ts'
import { type LosableField, startLosableField } from '../support/losing-devices.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { accessibilityFaults, launchChromium, openTab, photograph, region, rowWith, textOf, visit } from './chromium.ts'

let field: LosableField
let plant: Plant
let browser: Browser
let tab: Awaited<ReturnType<typeof openTab>>
let page: Page

const open = (name: string) => visit(page, `default/nodes/local/${name}`)
const button = (name: string) => page.getByRole('button', { name, exact: true })
const heading = () => textOf(page.getByLabel('Devices and alarms'))()
const drawn = (port: string) => page.locator(`[data-port="${port}"] .value`)
const isStruck = (value: Locator) =>
  value.evaluate((element) => (globalThis as any).getComputedStyle(element).textDecorationLine === 'line-through')

beforeAll(async () => {
  field = await startLosableField()
  ;[plant, browser] = await Promise.all([startPlant({ manifests: field.manifests, ready: false }), launchChromium()])
  await field.restore(plant)
  tab = await openTab(browser)
  page = tab.page
  await page.goto((await plant.cli('console')).stdout.trim())
  await page.getByLabel('PLC state').waitFor()
})
afterEach(() => expect(tab.complaints).toEqual([]))
afterAll(() => Promise.all([browser?.close(), plant?.stop(), field?.stop()]))

test('a live trend marks its value when the device is lost', async () => {
  await open('trends?port=tank.Level')
  const caption = page.getByRole('figure', { name: 'Trend of tank.Level' }).locator('figcaption')
  await expect.poll(textOf(caption)).toMatch(/^tank.Level\s*63$/)
  await field.lose(plant)
  await expect.poll(textOf(caption)).toMatch(/Stale 63$/)
  await photograph(page, 'lost-trend')
})

test("the node's heading counts lost devices and active alarms, and a notice names the devices", async () => {
  await plcOf(plant).write({ 'Main.Hot': true })
  await expect.poll(heading).toBe('3 lost devices 1 active alarm')
  await page.getByText(/ghost \(never answered\).*tank \(last answered at /).waitFor()
})

test('the wiring strikes out what comes from them', async () => {
  await open('wiring')
  await expect.poll(() => isStruck(drawn('Main.Level'))).toBe(true)
  expect([await isStruck(drawn('tank.Level')), await isStruck(drawn('Main.Twice'))]).toEqual([true, false])
  await photograph(page, 'lost-wiring')
})

test('the ports and their dialog say what is wrong with a value', async () => {
  await open('ports')
  await expect.poll(textOf(rowWith(page, 'tank.Level'))).toMatch(/Stale 63/)
  expect(await textOf(rowWith(page, 'meter.Flow'))()).toMatch(/Zeroed 0/)
  expect(await textOf(rowWith(page, 'ghost.Speed'))()).toMatch(/No data 0/)
  expect(await textOf(rowWith(page, 'tank.Valve'))()).toMatch(/Undelivered 0/)
  expect(await accessibilityFaults(page)).toEqual([])
  await photograph(page, 'lost-ports')
  await button('Force tank.Level').click()
  await page.getByRole('dialog').getByText('tank last answered at').waitFor()
  await photograph(page, 'lost-dialog')
  await button('Cancel').click()
})

test('the Fleet page shows both, and filters by them', async () => {
  await visit(page, 'default')
  await page.getByLabel('Filter by name, label or state').fill('alarm tank')
  await expect.poll(textOf(region(page, 'Nodes'))).toMatch(/local.*3 lost devices 1 active alarm/)
  expect(await textOf(region(page, 'Nodes with alarms or lost I/O'))()).toMatch(
    /1 of 1.*Lost devices: 3, active alarms: 1/,
  )
  await photograph(page, 'lost-fleet')
})

test('the marks go when the device is back', async () => {
  await open('wiring')
  await field.restore(plant)
  await expect.poll(heading).toBe('1 lost device 1 active alarm')
  await expect.poll(() => isStruck(drawn('Main.Level'))).toBe(false)
})

test('a stop names the output that it has not reached, until the device takes the safe value', async () => {
  await plcOf(plant).write({ 'tank.Valve': 9 })
  await expect.poll(() => field.device.value('holdingRegister', 10)).toBe(9)
  const relent = field.device.refuse({ access: 'write', value: 0 })
  await button('Stop PLC…').click()
  await button('Stop the PLC').click()
  await page.getByRole('alertdialog').getByText('tank.Valve').waitFor()
  await button('Close').click()
  await expect.poll(heading).toMatch(/^1 safe value not delivered/)
  await page.getByRole('alert').getByText('tank.Valve').waitFor()
  await expect.poll(() => isStruck(drawn('tank.Valve'))).toBe(true)
  await photograph(page, 'undelivered')
  relent()
  await expect.poll(heading).not.toContain('not delivered')
  await expect.poll(() => isStruck(drawn('tank.Valve'))).toBe(false)
})

test('a start that waits for a device names it, and can be stopped', async () => {
  field.device.ignore()
  const starting = plcOf(plant).service().start({ kind: 'warm' })
  await expect.poll(heading).toMatch(/^Waiting for .*tank/)
  await button('Stop PLC…').click()
  await button('Stop the PLC').click()
  await starting.catch(() => undefined)
  await field.device.behave()
  field.device.closeConnections()
  await button('Start PLC…').waitFor()
  expect(await plcOf(plant).state()).toBe('Stopped')
  await expect.poll(heading).toMatch(/^1 lost device/)
})

test('nothing looks live from the freeze of the PLC process until its successor answers', async () => {
  const looks = async () => [await isStruck(drawn('Main.Twice')), await heading()]
  await expect.poll(looks).toEqual([false, expect.stringMatching(/^1 lost device/)])
  process.kill(await plant.pid('plc'), 'SIGSTOP')
  await expect.poll(looks).toEqual([true, expect.stringMatching(/^Had 1 lost device/)])
  await expect.poll(looks).toEqual([false, expect.stringMatching(/^1 lost device/)])
})
