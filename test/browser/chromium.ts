import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { chromium, type Browser, type BrowserContextOptions, type Locator, type Page } from 'playwright-core'

// The whole browser also builds a window and an address bar for each profile, which costs more than most tests do.
export const chromiumPath = process.env.CHROMIUM ?? '/usr/bin/chromium-headless-shell'

/** Debian's Chromium, which can resolve no name and so reaches nothing but loopback. */
export function launchChromium(executablePath = chromiumPath) {
  return chromium.launch({
    executablePath,
    args: [
      '--disable-background-networking',
      '--disable-component-update',
      '--no-proxy-server',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  })
}

/** A tab in a new profile. `complaints` gathers script errors and breaches of the content security policy. */
export async function openTab(browser: Browser, options: BrowserContextOptions = {}) {
  const context = await browser.newContext({ viewport: { width: 1440, height: 900 }, ...options })
  const page = await context.newPage()
  const [complaints, requests] = [[] as string[], [] as string[]]
  page.setDefaultTimeout(45_000)
  page.on('pageerror', (error) => complaints.push(error.stack ?? error.message))
  page.on('console', (line) => {
    if (line.type() === 'error' && !line.text().startsWith('WebSocket connection')) complaints.push(line.text())
  })
  page.on('request', (request) => requests.push(request.url()))
  page.on('websocket', (socket) => requests.push(socket.url()))
  return { page, complaints, requests, [Symbol.asyncDispose]: () => context.close() }
}

export const visit = (page: Page, route: string) => page.goto(`${page.url().split('#')[0]}#/${route}`)

export const rowWith = (page: Page, text: string | RegExp) => page.getByRole('row').filter({ hasText: text })

export const region = (page: Page, name: string) => page.getByRole('region', { name, exact: true })

/** Polls the text of the one element that matches. */
export const textOf = (locator: Locator) => () => locator.textContent({ timeout: 2000 })

/** With `SCREENSHOTS=folder`, a run leaves a picture of each state that it passes. */
export async function photograph(page: Page, name: string) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png` })
}

/** What axe finds against WCAG 2.1 AA. */
export async function accessibilityFaults(page: Page): Promise<string[]> {
  if (!(await page.evaluate(() => 'axe' in globalThis)))
    await page.evaluate(readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8'))
  // Every rule runs. `resultTypes` only spares axe from describing each element that passes.
  const violations = await page.evaluate(async () => {
    const options = { runOnly: ['wcag2a', 'wcag2aa', 'wcag21aa'], resultTypes: ['violations'] }
    return (await (globalThis as any).axe.run(options)).violations
  })
  return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`))
}

export async function signIn(page: Page, url: string, token: string) {
  await page.goto(url)
  await page.getByLabel('Kubernetes token').fill(token)
  await page.keyboard.press('Enter')
  await page.getByRole('button', { name: 'Sign out' }).waitFor()
}
