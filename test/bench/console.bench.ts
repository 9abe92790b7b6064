// The console on a plant of 1,000 nodes and 5,000 ports, against itself on one of 10 and 100. One node of each is real.
import { launchChromium, openTab, visit } from '../browser/chromium.ts'
import { addNodes, stations } from '../browser/large-plant.ts'
import { type Plant, startPlant } from '../support/plant.ts'

const rounds = process.argv.includes('--quick') ? 3 : 11
const views = {
  'fleet: first rows': ['default', 'tbody a'],
  'ports: first values': ['default/nodes/local/ports', '.value[title]'],
  'wiring: first values': ['default/nodes/local/wiring', '.port .value:not(:empty)'],
}

await using small = await startPlant({ manifests: stations(2) })
await using large = await startPlant({ manifests: stations(100) })
await using browser = await launchChromium()

async function open(plant: Plant, nodes: number) {
  await addNodes(plant, 1, nodes)
  const { page } = await openTab(browser)
  await page.goto((await plant.printed(/http:\S+#link=\S+/))[0])
  await page.getByText(`${nodes - 2} more like it`).waitFor()
  return page
}
const pages = [await open(small, 10), await open(large, 1000)]

/** From a reload until the view shows data, by the page's own clock. */
async function timeToData(page: (typeof pages)[number], [route, selector]: string[]): Promise<number> {
  await visit(page, route)
  await page.reload({ waitUntil: 'commit' })
  const time = await page.evaluate<number>(
    `new Promise(function look(shown) { document.querySelector('${selector}') ? shown(performance.now()) : requestAnimationFrame(() => look(shown)) })`,
  )
  // A page with live values would take time from the other.
  await visit(page, 'default/resources')
  return time
}

const table = {}
for (const [name, view] of Object.entries(views)) {
  const times: number[][] = [[], []]
  for (let round = 0; round < rounds; round++)
    for (const [index, page] of pages.entries()) times[index].push(await timeToData(page, view))
  const [few, many] = times.map((each) => Math.round(each.sort((a, b) => a - b)[rounds >> 1]))
  table[name] = { 'small (ms)': few, 'large (ms)': many, ratio: Number((many / few).toFixed(2)) }
}
console.table(table)
