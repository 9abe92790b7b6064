// What 200 workloads cost in memory, beside what the same process takes with one.
import { setTimeout as delay } from 'node:timers/promises'
import { resource } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { startPlant } from '../support/plant.ts'
import { megabytesOf } from '../support/processes.ts'
import { callComponent, callFunction, callMachine } from '../support/workloads.ts'

const count = process.argv.includes('--quick') ? 30 : 200
const kinds = [
  {
    declare: (name) => resource('Function', name, { source: `return '${name}'` }),
    call: (name) => callFunction(plant, name),
  },
  {
    declare: (name) =>
      resource('Machine', name, { source: `route('GET', 'name', async () => new RouteResult('${name}'))` }),
    call: (name) => callMachine(plant, name, 'name'),
  },
  {
    declare: (name) => resource('Component', name, { functions: [{ name: 'name', source: `return '${name}'` }] }),
    call: (name) => callComponent(plant, `${name}/function/name`, {}),
  },
]
const workloads = Array.from({ length: count }, (_none, index) => ({
  name: `w${index}`,
  ...kinds[index % kinds.length],
}))
const declared = workloads.map(({ name, declare }) => declare(name))

await using plant = await startPlant({ manifests: manifests(declared[0]) })
const pid = await plant.pid('sandbox')
await delay(2000)
const withOne = megabytesOf(pid)

const began = performance.now()
await plant.apply(manifests(...declared))
const readyMs = performance.now() - began
for (const { name, call } of workloads) if ((await call(name)).body !== name) throw new Error(`${name} does not answer`)
await delay(2000)
const withAll = megabytesOf(pid)

console.log(
  `${count} workloads, a third each Functions, Machines and Components, each with a live isolate; Ready in ${(readyMs / 1000).toFixed(1)} s.`,
)
console.table({
  'sandbox process, PSS in MB': {
    'with 1': Math.round(withOne),
    [`with ${count}`]: Math.round(withAll),
    'each further one': +((withAll - withOne) / (count - 1)).toFixed(2),
  },
})
