// Takes the picture of the README from the example plant: node test/browser/screenshot.ts
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { repository } from '../support/command-line.ts'
import { startPlant } from '../support/plant.ts'
import { launchChromium, openTab } from './chromium.ts'

await using plant = await startPlant({ paths: [join(repository, 'examples/plant')] })
await using browser = await launchChromium()
const [link] = await plant.printed(/http:\S+#link=\S+/)
const { page } = await openTab(browser, { viewport: { width: 1360, height: 856 }, deviceScaleFactor: 1.5 })
await delay(20_000)
await page.goto(link)
await page.getByRole('figure').first().waitFor()
await delay(3000)
for (const state of ['detached', 'attached'] as const) await page.locator('.wire.on').waitFor({ state })
await page.screenshot({ path: join(repository, 'docs/images/console.png') })
