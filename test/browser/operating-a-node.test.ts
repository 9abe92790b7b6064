import { join } from 'node:path'
import type { Browser, Page } from 'playwright-core'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { repository } from '../support/command-line.ts'
import { connections, execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { accessibilityFaults, launchChromium, openTab, photograph, region, rowWith, textOf, visit } from './chromium.ts'

const markup = '<img src=x><b id=loud>loud</b>'
const mixer = [
  program(
    'mixer',
    {
      Hot: 'in BOOL',
      Speed: 'in INT',
      Motor: 'out BOOL',
      Batch: ['local STRING', { initial: markup }],
      Doses: 'local ARRAY[1..3] OF REAL',
      Total: ['local LINT', { initial: '9007199254740993' }],
    },
    execute(
      `io.Motor = io.Speed > 0; io.Doses[2] = 7.5; cycle.alarm('Overheat', io.Hot, { message: 'Too hot ${markup}', severity: 900 })`,
    ),
  ),
  task('mixing', { Mixer: 'mixer' }, { cycleTime: '50ms' }),
  resource('IoDevice', 'rack', {
    name: 'Rack',
    simulated: {},
    channels: [
      { name: 'Thermostat', type: 'BOOL', direction: 'input' },
      { name: 'Contactor', type: 'BOOL', direction: 'output' },
    ],
  }),
  connections('mixer', [
    ['Rack.Thermostat', 'Mixer.Hot'],
    ['Mixer.Motor', 'Rack.Contactor'],
  ]),
  resource('Machine', 'echo', {
    source: `route('POST', 'say', async (req) => { console.warn(req.body.text); return new RouteResult({}) })`,
  }),
].join('')

let plant: Plant
let browser: Browser
let tab: Awaited<ReturnType<typeof openTab>>
let page: Page
let link: string

const open = (name: string) => visit(page, `default/nodes/local/${name}`)
const button = (name: string) => page.getByRole('button', { name, exact: true })
const newLink = async () => (await plant.cli('console')).stdout.trim()
const confirm = async (name: string) => {
  await button(name).click()
  await page.getByRole('dialog').waitFor({ state: 'detached' })
}
async function openPorts(filter: string) {
  await open('ports')
  await page.getByLabel('Filter ports').fill(filter)
}

beforeAll(async () => {
  ;[plant, browser] = await Promise.all([startPlant({ paths: [join(repository, 'examples/plant')] }), launchChromium()])
  ;[link] = await plant.printed(/http:\S+#link=\S+/)
  tab = await openTab(browser)
  page = tab.page
  await page.goto(link)
})
afterEach(() => expect(tab.complaints).toEqual([]))
afterAll(() => Promise.all([browser?.close(), plant?.stop()]))

describe('a newcomer', () => {
  test('follows the printed link and sees the tank level swing', async () => {
    const level = page.getByRole('figure', { name: /Level/ }).locator('.value')
    await expect.poll(async () => Number(await level.textContent())).toBeGreaterThan(54)
    await expect.poll(async () => Number(await level.textContent())).toBeLessThan(46)
    const inked = await page
      .locator('canvas')
      .first()
      .evaluate((canvas: any) => {
        const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height)
        return data.filter((blue, at) => at % 4 === 2 && blue > 230 && data[at + 1] > 200).length
      })
    expect(inked).toBeGreaterThan(200)
    expect(page.url()).toMatch(/#\/default\/nodes\/local$/)
  })

  test('sees the tasks with their cycle, their lateness and their missed cycles', async () => {
    const row = rowWith(page, 'Tank1')
    expect(await row.textContent()).toContain('every 10 ms')
    const cycles = async () => Number((await row.getByRole('cell').nth(2).textContent())!.replaceAll(',', ''))
    await expect.poll(cycles).toBeGreaterThan(await cycles())
    expect(await row.getByRole('img').getAttribute('aria-label')).toMatch(/Cycles by lateness: [\d,]+ up to/)
    expect(Number(await row.getByRole('cell').nth(3).textContent())).toBeLessThanOrEqual(
      (await plcOf(plant).statistics('process')).missedCycles,
    )
  })

  test('cannot use the link twice, and can ask for another', async () => {
    // The overview would go on drawing behind the other tab.
    await visit(page, 'default/resources')
    await using other = await openTab(browser)
    await other.page.goto(link)
    expect(await other.page.getByRole('alert').textContent()).toContain('This link has been used')
    expect(await accessibilityFaults(other.page)).toEqual([])
    await photograph(other.page, 'sign-in')
    await other.page.getByLabel('Kubernetes token').fill('mistyped')
    await other.page.keyboard.press('Enter')
    await expect.poll(textOf(other.page.getByRole('alert'))).toContain('does not accept this token')
    await other.page.goto(await newLink())
    await region(other.page, 'Tasks').waitFor()
    await other.page.getByRole('button', { name: 'Sign out' }).click()
    await other.page.getByLabel('Kubernetes token').waitFor()
  })

  test('stays signed in over a reload, with neither a cookie nor the token in the browser', async () => {
    await open('overview')
    await page.reload()
    await region(page, 'Tasks').waitFor()
    const stored = await page.context().storageState()
    expect(stored.cookies).toEqual([])
    expect(JSON.stringify(stored)).not.toContain(plant.endpoints.adminToken)
  })

  test('is told what would fill an empty tab', async () => {
    await open('firewall')
    await page.getByText('No rules are loaded').waitFor()
    await open('logs')
    await page.getByText('Nothing has been logged').waitFor()
    await visit(page, 'default/nodes/nowhere')
    await page.getByText('There is no node nowhere').waitFor()
    await visit(page, 'Not%20a%20site')
    await page.getByText('This cannot be shown').waitFor()
  })
})

describe('an engineer', () => {
  test('sees the wiring of programs and I/O follow an online change, with live values', async () => {
    await open('wiring')
    await page.locator('[data-port="Tank1.Level"]').waitFor()
    await plant.apply(mixer)
    const contactor = page.locator('[data-port="Rack.Contactor"] .value')
    await expect.poll(textOf(contactor)).toBe('FALSE')
    await plcOf(plant).write({ 'Mixer.Speed': 5 })
    await expect.poll(textOf(contactor)).toBe('TRUE')
    expect(await page.locator('.wire.on title').allTextContents()).toContain('Mixer.Motor → Rack.Contactor')
    await photograph(page, 'wiring')
  })

  test('keeps a filter over an online change', async () => {
    await openPorts('spare')
    await plant.apply(mixer + task('spare', { Spare: 'mixer' }, { cycleTime: '1s' }))
    await rowWith(page, 'Spare.Motor').waitFor()
    expect(await page.getByLabel('Filter ports').inputValue()).toBe('spare')
    await plant.apply(mixer)
    await page.getByText('No port matches').waitFor()
  })

  test("sees a value that differs from Git, and takes Git's after confirming", async () => {
    await open('ports')
    const withSpeed = (initial) => mixer.replace('name: Speed\n', `name: Speed\n      initial: ${initial}\n`)
    await plant.apply(withSpeed(3))
    await page.getByText('Mixer.Speed is 5, and Git says 3').waitFor()
    await photograph(page, 'differences')
    expect(await accessibilityFaults(page)).toEqual([])
    await button("Take Git's value for Mixer.Speed").click()
    await confirm("Take Git's value")
    expect(await plcOf(plant).value('Mixer.Speed')).toBe(3)
    await page.getByText('These values differ from Git').waitFor({ state: 'detached' })
    await plant.apply(mixer)
    await button('Keep the running value of Mixer.Speed').click()
    await confirm('Keep the running value')
    await page.getByText('These values differ from Git').waitFor({ state: 'detached' })
    expect(await plcOf(plant).value('Mixer.Speed')).toBe(3)
    await plcOf(plant).write({ 'Mixer.Speed': 5 })
  })

  test('reads 64-bit values exactly, and arrays element by element', async () => {
    await openPorts('mixer')
    await expect.poll(textOf(rowWith(page, 'Mixer.Total'))).toContain('9007199254740993')
    await button('Values of Mixer.Doses').click()
    await expect.poll(async () => (await rowWith(page, 'Mixer.Doses[').allTextContents()).join()).toContain('7.50')
  })

  test('sets a port only after confirming, and is told why a value does not fit', async () => {
    await openPorts('speed')
    await button('Set Mixer.Speed').click()
    await page.getByLabel('New value').fill('9')
    await confirm('Cancel')
    await button('Set Mixer.Speed').click()
    await page.getByLabel('New value').fill('70000')
    await button('Set the port').click()
    expect(await page.getByRole('dialog').getByRole('alert').textContent()).toContain('from -32768 to 32767')
    await photograph(page, 'dialog')
    expect(await accessibilityFaults(page)).toEqual([])
    expect(await plcOf(plant).value('Mixer.Speed')).toBe(5)
    await page.getByLabel('New value').fill('12')
    await confirm('Set the port')
    await expect.poll(() => plcOf(plant).value('Mixer.Speed')).toBe(12)
  })

  test('forces a port, which shows on every tab until it is released', async () => {
    await openPorts('')
    await button('Force Tank1.Level').click()
    await page.getByLabel('New value').fill('99')
    await confirm('Force the port')
    await expect.poll(textOf(rowWith(page, 'Tank1.Level'))).toMatch(/Forced\s*99\.00/)
    await page.getByText('Forced:').waitFor()
    await photograph(page, 'ports')
    await open('apps')
    await button('Release all…').click()
    await confirm('Release all')
    await page.getByText('Forced:').waitFor({ state: 'detached' })
    expect((await plcOf(plant).service().status()).forced).toEqual([])
  })

  test('acknowledges an alarm', async () => {
    await plcOf(plant).write({ 'Rack.Thermostat': true })
    await page.getByRole('link', { name: 'Alarms 1' }).click()
    await button('Acknowledge Mixer.Overheat').waitFor()
    await photograph(page, 'alarms')
    await button('Acknowledge Mixer.Overheat').click()
    await expect.poll(textOf(rowWith(page, 'Mixer.Overheat'))).toMatch(/Active, acknowledged.*by admin/)
  })

  test('stops and starts the PLC with the keyboard alone', async () => {
    await open('overview')
    await page.reload()
    await button('Stop PLC…').waitFor()
    const focused = () => page.evaluate('document.activeElement.textContent')
    async function press(words: string) {
      for (let presses = 0; presses < 30 && (await focused()) !== words; presses++) await page.keyboard.press('Tab')
      expect(await focused()).toBe(words)
      await page.keyboard.press('Enter')
    }
    await press('Stop PLC…')
    await page.getByRole('dialog').waitFor()
    // A second press of Enter must not stop a machine.
    expect(await focused()).toBe('Cancel')
    await press('Stop the PLC')
    await expect.poll(textOf(page.getByLabel('PLC state'))).toBe('PLC stopped')
    expect(await plcOf(plant).state()).toBe('Stopped')
    await press('Start PLC…')
    await page.getByRole('dialog').waitFor()
    await press('Start the PLC')
    await expect.poll(() => plcOf(plant).state()).toBe('Running')
  })

  test('finds all of that recorded, with the name of who did it', async () => {
    await open('notifications')
    for (const action of ['Write', 'Force', 'Unforce', 'Stop', 'Start'])
      expect(await rowWith(page, `Security.Arp.Plc.${action}`).first().textContent()).toContain('admin')
    await photograph(page, 'notifications')
  })

  test('looks back at logged values, zooms in, and can pass the address on', async () => {
    await open('trends?port=Control1.Level&range=Last+hour')
    const lane = page.getByRole('figure', { name: 'Trend of Control1.Level' })
    await expect.poll(async () => Number(await lane.getAttribute('data-points'))).toBeGreaterThan(10)
    const { x, y, width } = (await lane.locator('.u-over').boundingBox())!
    await page.mouse.move(x + width * 0.97, y + 40)
    await page.mouse.down()
    await page.mouse.move(x + width - 1, y + 40, { steps: 4 })
    await page.mouse.up()
    await page.waitForURL(/time=\d+&time=\d+/)
    for (const port of ['Control1.Pump', 'Mixer.Doses[2]']) {
      await page.getByLabel('Port to add').fill(port)
      await page.keyboard.press('Enter')
      await button(`Remove ${port}`).waitFor()
    }
    await page.reload()
    await page.getByText('Mixer.Doses[2] has no history').waitFor()
    await lane.waitFor()
    await photograph(page, 'history')
    await page.getByLabel('Range').selectOption('Live, 1 minute')
    await expect.poll(() => page.getByRole('figure').count()).toBe(3)
  })

  test('sees each App and workload with its state on this node', async () => {
    await open('apps')
    await expect.poll(textOf(rowWith(page, 'recipe-book'))).toMatch(/App.*Ready/)
    await photograph(page, 'apps')
  })
})

test("users' text stays text, in logs, values, alarms, notifications and specs", async () => {
  await open('logs')
  await plant.fetch('/v1/machine/echo/production/call/say', { json: { text: markup } })
  const node = 'default/nodes/local'
  for (const route of [
    `${node}/logs`,
    `${node}/ports`,
    `${node}/alarms`,
    `${node}/notifications`,
    'default/resources/Program/mixer',
  ]) {
    await visit(page, route)
    await page.getByText(markup).first().waitFor()
    expect(await page.locator('#loud, main img').count()).toBe(0)
  }
})

test.each(['light', 'dark'] as const)(
  'every page fits a tablet and passes axe in %s',
  async (colorScheme) => {
    await using tablet = await openTab(browser, { colorScheme, hasTouch: true, viewport: { width: 820, height: 1100 } })
    await tablet.page.goto(await newLink())
    await region(tablet.page, 'Tasks').waitFor()
    const tabs = ['overview', 'ports', 'trends', 'alarms', 'notifications', 'logs', 'details']
    for (const route of ['default', 'default/resources', ...tabs.map((name) => `default/nodes/local/${name}`)]) {
      await visit(tablet.page, route)
      await expect.poll(() => tablet.page.title()).toMatch(new RegExp(`^${route.split('/').at(-1)}`))
      await expect.poll(() => tablet.page.locator('.loading').count()).toBe(0)
      expect([route, ...(await accessibilityFaults(tablet.page))]).toEqual([route])
      expect(await tablet.page.evaluate('document.documentElement.scrollWidth')).toBe(820)
      await photograph(tablet.page, `tablet-${colorScheme}-${route.split('/').at(-1)}`)
    }
    const ground = () => tablet.page.evaluate('getComputedStyle(document.documentElement).backgroundColor')
    const before = await ground()
    await tablet.page.getByLabel('Theme').selectOption(colorScheme === 'dark' ? 'light' : 'dark')
    await tablet.page.reload()
    expect(await ground()).not.toBe(before)
    expect(tablet.complaints).toEqual([])
  },
  180_000,
)

test('a fault is explained on the page of its node', async () => {
  await open('overview')
  await plant.save({
    'fault.yaml':
      program('bomb', { Out: 'out BOOL' }, execute('throw new Error("no water")')) + task('risky', { Bomb: 'bomb' }),
  })
  await expect.poll(textOf(region(page, 'Needs attention'))).toMatch(/Program\/bomb.*no water.*edgewright plc start/)
  await expect.poll(textOf(page.getByLabel('PLC state'))).toBe('PLC faulted')
  await photograph(page, 'fault')
})

test('without its server the page says so and keeps the old values, marked as stale', async () => {
  await plant.stop()
  await page.getByRole('alert').getByText('The console is offline.').waitFor()
  const value = page.locator('[data-port="Tank1.Level"] .value')
  expect(await value.evaluate((element) => (globalThis as any).getComputedStyle(element).textDecorationLine)).toBe(
    'line-through',
  )
  expect(await button('Start PLC…').isDisabled()).toBe(true)
})

test('nothing was asked of any other host', () => {
  expect(new Set(tab.requests.map((url) => new URL(url).host))).toEqual(new Set([new URL(link).host]))
})
