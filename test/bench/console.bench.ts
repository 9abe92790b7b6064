// The console on a large plant, against itself on a small one: 10 nodes and 100 ports, then 1,000 and 5,000.
import { launchChromium, openTab, visit } from '../browser/chromium.ts'
import { addNodes, stations } from '../browser/large-plant.ts'
import { startPlant } from '../support/plant.ts'

const rounds = process.argv.includes('--quick') ? 3 : 11

await using plant = await startPlant({ manifests: stations(2) })
await using browser = await launchChromium()
const { page } = await openTab(browser)
await page.goto((await plant.printed(/http:\S+#link=\S+/))[0])
await page.locator('.histogram').waitFor()

const views = {
  'fleet: first rows': ['default', 'tbody a'],
  'ports: first values': ['default/nodes/local/ports', '.value[title]'],
  'wiring: first values': ['default/nodes/local/wiring', '.port .value:not(:empty)'],
}

/** The median time from a reload until the view shows data, by the page's own clock. */
async function measure() {
  const medians: number[] = []
  for (const [route, selector] of Object.values(views)) {
    await visit(page, route)
    const times: number[] = []
    for (let round = 0; round < rounds; round++) {
      await page.reload({ waitUntil: 'commit' })
      const shownAt = `new Promise((shown) => { const look = () => document.querySelector('${selector}') ? shown(performance.now()) : requestAnimationFrame(look); look() })`
      times.push(await page.evaluate(shownAt))
    }
    medians.push(times.sort((a, b) => a - b)[rounds >> 1])
  }
  return medians
}

await addNodes(plant, 1, 10)
const small = await measure()
await plant.save(stations(100))
await page.getByLabel('Instance in focus').waitFor()
await addNodes(plant, 10, 1000)
const large = await measure()
console.table(
  Object.fromEntries(
    Object.keys(views).map((view, index) => [
      view,
      {
        'small (ms)': Math.round(small[index]),
        'large (ms)': Math.round(large[index]),
        ratio: Number((large[index] / small[index]).toFixed(2)),
      },
    ]),
  ),
)
