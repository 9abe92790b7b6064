// Wake-up lateness of a 1 ms task with 1,000 connected ports, beside cyclictest at the same priority and core.
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { nodeFlags } from '../../src/agent/supervision/child-process.ts'
import { plcOf } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { Histogram, runCyclictest, watchTask, wiredTask } from './lateness.ts'

const [rounds, seconds] = process.argv.includes('--quick') ? [1, 2] : [5, 3]
await using plant = await startPlant({ manifests: wiredTask() })
await using spinning = await startPlant({ manifests: wiredTask({ spinTime: '100us' }) })
const [plain, spin] = [plant, spinning].map(plcOf)
for (const plc of [plain, spin]) await plc.service().stop()

async function round(plc, into: Histogram) {
  await plc.service().start({ kind: 'warm' })
  await delay(500)
  const cost = await watchTask(plc, into, seconds)
  await plc.service().stop()
  return cost
}

for (const load of ['idle', 'both cores loaded']) {
  const stress = load === 'idle' ? undefined : spawn('stress-ng', ['--cpu', '2', '--timeout', '120', '-q'])
  const [peer, ours, spun] = [new Histogram(), new Histogram(), new Histogram()]
  const costs: any[] = []
  for (let done = 0; done < rounds; done++) {
    await runCyclictest(peer, seconds)
    costs.push(await round(plain, ours))
    await round(spin, spun)
  }
  if (stress?.kill('SIGINT')) await once(stress, 'exit')
  const mean = (key) => (costs.reduce((sum, cost) => sum + cost[key], 0) / rounds).toFixed(1)
  console.log(`${load}: ${ours.beside(peer)}; with a spin of 100 µs: ${spun.beside(peer)}`)
  console.log(
    `  a cycle takes ${mean('cycleUs')} µs, and ${mean('processorUs')} µs of processor time with the kernel's part`,
  )
}

const traced = spawnSync(
  process.execPath,
  [
    ...nodeFlags.plc,
    '--trace-gc',
    join(import.meta.dirname, 'traced-cycles.ts'),
    plant.folder,
    String(rounds * seconds),
  ],
  { encoding: 'utf8' },
)
const [, mainIsolate, steady] = /^\[(\S+?)\][^]*?^steady$([^]*)^done$/m.exec(traced.stdout) ?? []
if (steady === undefined) throw new Error(`the traced run failed:\n${traced.stderr}`)
const collections = steady.split('\n').filter((line) => line.startsWith('[') && !line.includes(mainIsolate))
console.log(`garbage collections on the tasks' threads in ${rounds * seconds} s: ${collections.length}`)
console.log(
  traced.stdout
    .split('done\n')[1]
    .split('\n')
    .find((line) => line.startsWith('allocated')),
)
